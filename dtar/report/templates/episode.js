// The domain graph under two routers, side by side on one episode and one scale.

const LOAD_RAMP = [[205, 215, 226], [92, 160, 200], [52, 84, 165], [40, 16, 70]];
const FAILED = stroked("#d1342f", 1, "3 4");
const SURGING = "#ffc933";

function loadColour(share) {
  const along = share * (LOAD_RAMP.length - 1);
  const stop = Math.min(Math.floor(along), LOAD_RAMP.length - 2);
  return `rgb(${between(LOAD_RAMP[stop], LOAD_RAMP[stop + 1], along - stop).map(Math.round)})`;
}

class DomainGraph extends DrawnFigure {
  savedWidth = 640;

  /** `now()` gives each edge's load, whether it has failed, and the rest of what is shown. */
  constructor(node, now) {
    super(node);
    this.now = now;
  }

  drawing(width) {
    const { places, edges, shell } = drawn.replay;
    const { title, shown, loads, top, failed, surging } = this.now();
    const drawing = new Drawing(width, Math.round(width / 1.4), title);
    const isShown = (domain) => shell[domain] === shown;
    const radius = Math.min(13, 0.2 * Math.sqrt((width * drawing.height) / [...shell.keys()].filter(isShown).length));
    const at = ([x, y]) => [radius + x * (width - 2 * radius), radius + y * (drawing.height - 2 * radius)];
    const loadLook = (share) => stroked(loadColour(share), 1 + share * radius);

    drawing.path(`M0 0H${width}V${drawing.height}H0Z`, { fill: "#f7f9fb" });
    for (const edge of [...edges.keys()].sort((a, b) => loads[a] - loads[b])) {
      if (!isShown(edges[edge][0])) continue;
      const [from, to] = edges[edge].map((domain) => places[domain]);
      const turns = to.map((along, axis) => Math.round(along - from[axis]));
      let d = "";
      // The short way may cross a side, or two at a corner: draw it in each copy of the square.
      for (const right of new Set([0, turns[0]])) {
        for (const below of new Set([0, turns[1]])) {
          d += `M${xy(at([from[0] + right, from[1] + below]))}L${xy(at([to[0] + right - turns[0], to[1] + below - turns[1]]))}`;
        }
      }
      drawing.path(d, failed[edge] ? FAILED : loadLook(Math.min(1, loads[edge] / top)));
    }
    places.map(at).forEach((point, domain) => {
      if (!isShown(domain)) return;
      const isSurging = surging.includes(domain);
      if (isSurging) drawing.path(MARKS.dot(point, radius * 1.8), { fill: SURGING, opacity: 0.4 });
      const rim = { stroke: drawn.map.colours[domain], "stroke-width": 0.16 * radius };
      drawing.path(MARKS.dot(point, 0.92 * radius), { fill: isSurging ? SURGING : "#fff", ...rim });
      if (radius > 6) drawing.text(point, domain, { "font-size": Math.min(12, radius * 1.1), "font-weight": 600 });
    });
    return drawing.finish([
      ["Load (flows)"],
      ...[0, 0.5, 1].map((share) => [(share * top).toFixed(1), "line", loadLook(share)]),
      ["Failed edge", "line", FAILED],
      ["Surging domain", "dot", { fill: SURGING }],
    ]);
  }

  tables() {
    const { title, loads, failed } = this.now();
    const rows = drawn.replay.edges.map(([a, b], edge) => [a, b, rounded(loads[edge], 2), failed[edge] ? "failed" : "working"]);
    return [{ name: "edges", title, headings: ["From domain", "To domain", "Load (flows)", "State"], rows }];
  }
}

function showEpisode(section, data) {
  const sides = [...section.querySelectorAll(".side")];
  for (const scenario of Object.values(data.scenarios)) {
    scenario.failed = unpack(scenario.failed, Uint8Array);
    for (const router of scenario.routers) router.levels = unpack(router.levels, Uint8Array);
  }
  const scenario = () => data.scenarios[chosen(section, "scenario")];
  const routerOf = (side) => scenario().routers[side.querySelector("select").selectedIndex];

  const graphs = sides.map((side) => {
    return new DomainGraph(side.querySelector("figure"), () => {
      const [router, { frame }] = [routerOf(side), player];
      const own = (values) => values.subarray(frame * data.edges.length, (frame + 1) * data.edges.length);
      return {
        title: `${side.querySelector("select").value}, ${chosen(section, "scenario")}, after ${player.clock.value}`,
        shown: section.querySelector(".shell")?.selectedIndex ?? 0,
        loads: Array.from(own(router.levels), (level) => level * router.loadPerLevel),
        top: Math.max(...sides.flatMap((either) => routerOf(either).peak)) || 1,
        failed: own(scenario().failed),
        surging: scenario().surging[frame],
      };
    });
  });
  const player = new Player(section, data.seconds, () =>
    sides.forEach((side, place) => {
      const router = routerOf(side);
      graphs[place].update();
      side.querySelector(".replayed").hidden = router.asEvaluated;
      for (const cell of side.querySelectorAll("[data-reading]")) {
        const { reading } = cell.dataset;
        cell.textContent = router[reading][player.frame].toFixed(reading === "dropped" ? 0 : 2);
      }
    }),
  );
  section.addEventListener("change", () => player.draw());
  // The day starts with no load, so open where there is most to see: late in the surge.
  player.moveTo(Math.max(scenario().surging.findLastIndex((domains) => domains.length), 0));
}

if (drawn.replay?.routers.length) showEpisode(document.getElementById("episode"), drawn.replay);
