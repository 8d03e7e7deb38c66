// A map of how full each link is, with rings where traffic was lost.

const LINK_DOWN = 255;
const LOST = "#d1242f";
const RING = { fill: LOST, "fill-opacity": 0.25, stroke: LOST, "stroke-width": 1.1 };
// From idle to full. It darkens steadily and has no red, so it reads in grey and beside the rings.
const FULLNESS = ["#b4c0cf", "#8fd0c9", "#62bdc6", "#3aa2c2", "#2682b9", "#2361a8", "#253f93", "#1a2670", "#0b1140"];
const LINK_REACH = 7;

function distanceToPiece([x, y], [ax, ay], [bx, by]) {
  const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
  const share = Math.max(0, Math.min(1, along));
  return Math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y);
}

/**
 * `now()` gives the `title`, the satellites' `directions`, each link's `percent`, the `surges`, and the `losers`:
 * `{ name, towards, gbps, destinations }`. One that lost `mostGbps` gets the largest ring.
 */
class LinkMap extends DrawnFigure {
  picked = null;

  constructor(node, ringWords, now) {
    super(node);
    Object.assign(this, { ringWords, now });
  }

  update() {
    this.picked = null;
    super.update();
  }

  drawing(width) {
    const { title, directions, percent, surges, losers, mostGbps } = (this.state = this.now());
    const map = new WorldMap(width, title, true);
    const crowding = Math.min(1.2, (288 / directions.length / map.half ** 2) ** 0.25);
    const size = map.zoom * crowding;
    const downLook = stroked("#d99000", 1.3 * size, `${3 * size} ${2.5 * size}`);
    const shadeLook = (shade) => ({
      ...stroked(FULLNESS[shade], size * (0.45 + 2.6 * (shade / (FULLNESS.length - 1)) ** 1.6)),
      "stroke-opacity": shade ? 0.95 : Math.min(0.7, size),
      "stroke-linecap": "round",
    });
    let down = "";
    const shades = FULLNESS.map(() => "");
    this.pieces = [];
    drawn.map.links.forEach(([a, b], link) => {
      const d = map.arc(directions[a], directions[b], (from, to) => this.pieces.push({ link, from, to }));
      if (percent[link] === LINK_DOWN) down += d;
      else shades[Math.ceil((percent[link] / 100) * (FULLNESS.length - 1))] += d;
    });
    shades.forEach((d, shade) => map.path(d, shadeLook(shade)));
    map.path(down, downLook);

    const starting = this.picked === null ? losers : [losers[this.picked]];
    const lines = starting.flatMap(({ towards, destinations = [] }) => destinations.map((end) => map.arc(towards, directions[end])));
    const faint = Math.min(0.6, 2.3 / Math.sqrt(lines.length + 1));
    map.path(lines.join(""), this.picked === null ? { ...stroked(LOST, 0.7), "stroke-opacity": faint } : stroked(LOST, 1.4));
    const marks = map.addGateways();
    const largest = 17 * map.zoom * Math.min(1, crowding);
    this.rings = losers.map(({ towards }) => map.project(degrees(towards)));
    this.radii = losers.map(({ gbps }) => Math.max(1.5, largest * Math.sqrt(gbps / mostGbps)));
    const rings = this.rings.map((point, at) => MARKS.dot(point, this.radii[at]));
    map.path(rings.join(""), { class: "rings", ...RING });
    const legend = [
      ...[["Idle", 0], ["Half full", 4], ["Full", 8]].map(([words, shade]) => [words, "line", { ...shadeLook(shade), "stroke-linecap": "butt" }]),
      ["Down", "line", downLook],
      [this.ringWords, "dot", RING],
      ...(lines.length ? [["Towards their destination", "line", stroked(LOST, 0.8)]] : []),
      ...marks,
      ...map.addSurges(surges),
    ];
    return map.finish(legend, OUTLINES);
  }

  /** Of the links within reach, a fuller one wins against an idle one that is a little nearer. */
  linkAt(place) {
    let [found, best] = [null, Infinity];
    for (const { link, from, to } of this.pieces) {
      const distance = distanceToPiece(place, from, to);
      const score = distance - (3 * Math.min(this.state.percent[link], 100)) / 100;
      if (distance < LINK_REACH && score < best) [found, best] = [link, score];
    }
    return found;
  }

  rowOf(link) {
    const { directions, percent } = this.state;
    const [a, b] = drawn.map.links[link];
    const own = percent[link] === LINK_DOWN ? null : percent[link];
    const near = nearestPlace(between(directions[a], directions[b], 0.5));
    return [drawn.map.names[a], drawn.map.names[b], own, own && rounded((own * drawn.map.linkGbps) / 100), near];
  }

  point(place) {
    const isHit = (ring, at) => nearest([ring], place, Math.max(8, this.radii[at] + 2)) !== null;
    const loser = nearest(this.rings.map((ring, at) => isHit(ring, at) && ring), place, Infinity);
    if (loser !== this.picked) {
      this.picked = loser;
      this.draw();
    }
    if (!place) return null;
    if (loser !== null) {
      const { name, gbps, towards, destinations } = this.state.losers[loser];
      return `${name}${destinations ? `, near ${nearestPlace(towards)}` : ""}\n${cellText(rounded(gbps))} Gbit/s lost`;
    }
    const [gateway, link] = [this.shown.aboutGateway(place), this.linkAt(place)];
    if (gateway || link === null) return gateway;
    const [a, b, percent, gbps, near] = this.rowOf(link);
    const load = percent === null ? "Down" : `${percent}% full: ${cellText(gbps)} of ${cellText(drawn.map.linkGbps)} Gbit/s`;
    return `Link from ${a} to ${b}\n${load}\nNear ${near}`;
  }

  tables() {
    const { title, percent, losers } = (this.state = this.now());
    const fullest = [...percent.keys()].filter((link) => percent[link]).sort((a, b) => (percent[b] % LINK_DOWN) - (percent[a] % LINK_DOWN));
    return [
      {
        name: "links",
        title: `${title}: the links in use, and last those that are down`,
        headings: ["From", "To", "Full (%)", "Load (Gbit/s)", "Near"],
        rows: fullest.map((link) => this.rowOf(link)),
      },
      {
        name: "lost",
        title: `${title}: where traffic is lost`,
        headings: ["At", "Near", "Lost (Gbit/s)"],
        rows: [...losers].sort((a, b) => b.gbps - a.gbps).map(({ name, towards, gbps }) => [name, nearestPlace(towards), rounded(gbps)]),
      },
    ];
  }
}

function showReadings(part, readings) {
  for (const cell of part.querySelectorAll("[data-reading]")) cell.textContent = readings[cell.dataset.reading];
}
