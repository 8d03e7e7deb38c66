// The domain graph under two routers, side by side on one episode and one scale.

const LOAD_RAMP = [[205, 215, 226], [92, 160, 200], [52, 84, 165], [40, 16, 70]];
const FAILED = "#d1342f";
const SURGING = "#ffc933";

function loadColour(share) {
  const along = share * (LOAD_RAMP.length - 1);
  const stop = Math.min(Math.floor(along), LOAD_RAMP.length - 2);
  return `rgb(${between(LOAD_RAMP[stop], LOAD_RAMP[stop + 1], along - stop)})`;
}

/** Draws the shell `shown`. `shares` has each edge's load as a share of the scale, and `failed` whether it is down. */
function drawDomainGraph(canvas, { places, edges, shell }, shown, shares, failed, surging) {
  const { pen, width, height } = blank(canvas);
  const isShown = (domain) => shell[domain] === shown;
  const radius = Math.min(13, 0.2 * Math.sqrt((width * height) / [...shell.keys()].filter(isShown).length));
  const [wide, high] = [width - 2 * radius, height - 2 * radius];
  const onCanvas = ([x, y]) => [radius + x * wide, radius + y * high];

  pen.save();
  pen.roundRect(radius, radius, wide, high, 8);
  Object.assign(pen, { fillStyle: "#f7f9fb" }).fill();
  pen.clip();
  for (const edge of [...edges.keys()].sort((a, b) => shares[a] - shares[b])) {
    if (!isShown(edges[edge][0])) continue;
    const [from, to] = edges[edge].map((domain) => places[domain]);
    const turns = to.map((along, axis) => Math.round(along - from[axis]));
    pen.beginPath();
    // The short way may cross a side, or two at a corner: draw it in each copy of the square.
    for (const right of new Set([0, turns[0]])) {
      for (const below of new Set([0, turns[1]])) {
        pen.moveTo(...onCanvas([from[0] + right, from[1] + below]));
        pen.lineTo(...onCanvas([to[0] + right - turns[0], to[1] + below - turns[1]]));
      }
    }
    pen.setLineDash(failed[edge] ? [3, 4] : []);
    pen.strokeStyle = failed[edge] ? FAILED : loadColour(shares[edge]);
    pen.lineWidth = failed[edge] ? 1 : 1 + shares[edge] * radius;
    pen.stroke();
  }
  pen.restore();

  pen.font = `600 ${Math.min(12, radius * 1.1)}px ${FONT}`;
  places.map(onCanvas).forEach(([x, y], domain) => {
    if (!isShown(domain)) return;
    const disc = (fillStyle, size) => {
      pen.beginPath();
      addCircle(pen, x, y, size);
      Object.assign(pen, { fillStyle }).fill();
    };
    if (surging.includes(domain)) disc(`${SURGING}66`, radius * 1.8);
    disc(drawn.map.colours[domain], radius);
    disc(surging.includes(domain) ? SURGING : "#fff", radius * 0.84);
    if (radius > 6) Object.assign(pen, { fillStyle: INK }).fillText(domain, x, y + 0.5);
  });
}

function showEpisode(section, data) {
  const sides = [...section.querySelectorAll(".side")];
  const chosenScenario = () => data.scenarios[section.querySelector("input:checked").value];
  for (const scenario of Object.values(data.scenarios)) {
    scenario.failed = unpack(scenario.failed, Uint8Array);
    for (const router of scenario.routers) router.levels = unpack(router.levels, Uint8Array);
  }

  const player = new Player(section, data.seconds, () => {
    const [scenario, frame] = [chosenScenario(), player.frame];
    const shell = section.querySelector(".shell")?.selectedIndex ?? 0;
    const now = (values) => values.subarray(frame * data.edges.length, (frame + 1) * data.edges.length);
    const chosen = sides.map((side) => side.querySelector("select").selectedIndex);
    const top = Math.max(...chosen.flatMap((index) => scenario.routers[index].peak)) || 1;
    section.querySelector("#top-load").textContent = top.toFixed(1);
    sides.forEach((side, place) => {
      const router = scenario.routers[chosen[place]];
      const share = (level) => Math.min(1, (level * router.loadPerLevel) / top);
      const marks = [now(scenario.failed), scenario.surging[frame]];
      drawDomainGraph(side.querySelector("canvas"), data, shell, Array.from(now(router.levels), share), ...marks);
      side.querySelector(".router i").style.background = data.routers[chosen[place]].colour;
      side.querySelector(".note").hidden = router.asEvaluated;
      for (const cell of side.querySelectorAll("[data-reading]")) {
        const { reading } = cell.dataset;
        cell.textContent = router[reading][frame].toFixed(reading === "dropped" ? 0 : 2);
      }
    });
  });

  const ramp = LOAD_RAMP.map((colour) => `rgb(${colour})`);
  section.querySelector(".ramp").style.background = `linear-gradient(90deg, ${ramp})`;
  sides[1].querySelector("select").selectedIndex = Math.min(1, data.routers.length - 1);
  section.addEventListener("change", () => player.draw());
  // The day starts with no load, so open where there is most to see: late in the surge.
  const lastSurging = chosenScenario().surging.findLastIndex((domains) => domains.length);
  player.moveTo(Math.max(lastSurging, 0));
}

if (drawn.replay?.routers.length) showEpisode(document.getElementById("episode"), drawn.replay);
