// The places, coloured by their served share or their delay, with the gateways and the bottlenecks.

// The least share of each class, from the best. The colours darken steadily.
const SHARE_CLASSES = [[100, "all"], [99, "99% up"], [95, "95% up"], [80, "80% up"], [50, "50% up"], [0, "under 50%"]];
const SHARE_COLOURS = ["#9cc3e0", "#f7dd8a", "#f5ad4e", "#e4672e", "#b8202b", "#5c0a24"];
const DELAY_COLOURS = ["#d5e88f", "#86cc9a", "#3fa7b0", "#2a77b0", "#2d439a", "#22104f"];
const NO_FIGURE = { fill: "#fff", "fill-opacity": 0.5, stroke: SOFT, "stroke-width": 0.8 };
const BOTTLENECK = { fill: "#fff", stroke: INK, "stroke-width": 1.4 };
const PLACE_COLUMNS = ["offered", "served", "uncovered", "delay", "p95"];

class PlaceMap extends DrawnFigure {
  constructor(panel, data) {
    super(panel.querySelector("figure"));
    Object.assign(this, { panel, data, select: panel.querySelector("select") });
    panel.addEventListener("change", () => this.load());
    this.load();
  }

  load() {
    const { panel, select } = this;
    this.scenario = this.data.scenarios[chosen(panel, "scenario")];
    for (const option of select.options) option.disabled = !this.scenario.routers[option.index];
    if (select.selectedOptions[0].disabled) select.selectedIndex = this.scenario.routers.findIndex(Boolean);
    this.view = this.scenario.routers[select.selectedIndex];
    this.title = `${select.value} ${this.scenario.setting}`;
    const [offered, served, uncovered, delay, p95] = PLACE_COLUMNS.map((name) => unpack(this.view[name], Float32Array));
    this.places = drawn.map.places.map((place, at) => {
      const covered = offered[at] - uncovered[at];
      // Rounded down, so that no loss is shown as none.
      const share = covered > 1e-6 * offered[at] ? Math.min(100, Math.floor((1000 * served[at]) / covered + 0.01) / 10) : NaN;
      return { ...place, offered: offered[at], served: served[at], uncovered: uncovered[at], delay: delay[at], p95: p95[at], share };
    });
    panel.querySelector(".about").textContent = this.view.about;
    const table = ({ name, title, headings }) => ({ name, title: `${title}: ${this.title}`, headings, rows: this.view[name] });
    showTables(panel.querySelector(".lists"), this.data.lists.map(table));
    this.update();
  }

  /** The legend's heading and entries, and the class of a place, which is -1 if it has no figure. */
  get scale() {
    if (chosen(this.panel, "figure") === "share") {
      const classOf = ({ share }) => SHARE_CLASSES.findIndex(([least]) => share >= least);
      return { heading: "Served", words: SHARE_CLASSES.map(([, words]) => words), colours: SHARE_COLOURS, classOf, none: "Uncovered" };
    }
    const edges = this.data.delayEdges;
    const words = [...edges.map((edge) => `under ${edge}`), `${edges.at(-1)} up`];
    const classOf = ({ delay }) => (Number.isNaN(delay) ? -1 : edges.filter((edge) => delay >= edge).length);
    return { heading: "Delay (ms)", words, colours: DELAY_COLOURS, classOf, none: "Nothing served" };
  }

  drawing(width) {
    const [map, { heading, words, colours, classOf, none }] = [new WorldMap(width, this.title, true), this.scale];
    const most = this.places.reduce((top, { offered }) => Math.max(top, offered), 0);
    const largest = 13 * map.zoom * Math.min(1.3, (1000 / this.places.length) ** 0.2);
    const look = (fill) => ({ fill, stroke: "#1c243060", "stroke-width": 0.4 });
    const classes = ["", ...colours.map(() => "")];
    this.points = this.places.map((place) => (place.offered ? map.project(place.at) : null));
    this.places.forEach((place, at) => {
      if (place.offered) classes[classOf(place) + 1] += MARKS.dot(this.points[at], Math.max(2 * map.zoom, largest * Math.sqrt(place.offered / most)));
    });
    classes.forEach((d, at) => map.path(d, { class: `class-${at}`, ...(at ? look(colours[at - 1]) : NO_FIGURE) }));
    const marks = [...map.addGateways(), ...map.addSurges(this.scenario.surges)];

    // A number stands above its place, and moves on where another is in the way.
    this.badges = [];
    for (const { rank, at } of this.view.marks) {
      const [x, y] = map.project(at);
      const badge = [x, y - 20];
      while (nearest(this.badges, badge, 15) !== null) badge[0] += 5;
      this.badges.push(badge);
      map.path(`M${xy([x, y])}L${xy(badge)}`, stroked(INK, 1));
      map.path(MARKS.dot(badge, 7.5), BOTTLENECK);
      map.text(badge, rank, { class: "rank", "font-size": 10.5, "font-weight": 700 });
    }
    map.labels.push(...this.badges.map(([x, y]) => ({ x, y, reach: 8 })));
    if (width > 600) map.gateways.forEach(([x, y], at) => map.label([x, y + 13], drawn.map.gateways[at].name, 10, HALO));
    const legend = [
      [heading],
      ...words.map((label, at) => [label, "dot", look(colours[at])]),
      ...(classes[0] ? [[none, "dot", NO_FIGURE]] : []),
      ...marks,
      ...(this.badges.length ? [["Bottleneck, by rank", "dot", BOTTLENECK]] : []),
    ];
    return map.finish(legend, `A place's area shows its demand. ${OUTLINES} ${drawn.map.aboutPlaces}`);
  }

  point(place) {
    const mark = this.view.marks[nearest(this.badges, place, 9)];
    if (mark) {
      const [rank, kind, name, near, , lost] = this.view.bottlenecks[mark.rank - 1];
      return `Bottleneck ${rank}: ${kind} ${name}\nNear ${near}\n${cellText(lost)} Gbit/s lost to it`;
    }
    const own = this.places[nearest(this.points, place)];
    const lines = own ? [own.name, `${cellText(rounded(own.offered))} Gbit/s offered`] : [];
    if (own?.uncovered) lines.push(`${cellText(rounded(own.uncovered))} Gbit/s uncovered`);
    if (own?.share >= 0) lines.push(`${own.share}% served${own.served ? `, at ${own.delay.toFixed(1)} ms` : ""}`);
    const surge = this.scenario.surges[nearest(this.shown.surges, place, 7)];
    return [this.shown.aboutGateway(place), surge && `Centre of a surge: ${surge.name}`, ...lines].filter(Boolean).join("\n");
  }

  tables() {
    const worstFirst = this.places.filter(({ offered }) => offered).sort((a, b) => (a.share || 0) - (b.share || 0) || b.offered - a.offered);
    const position = ({ at }) => [at[1], at[0]];
    return [
      {
        name: "places",
        title: `Places: ${this.title}`,
        headings: ["Place", "Country", "Offered (Gbit/s)", "Uncovered (Gbit/s)", "Served (Gbit/s)", "Served (%)", "Delay (ms)", "95th percentile (ms)"],
        rows: worstFirst.map((one) => [
          ...[one.name, one.country],
          ...[one.offered, one.uncovered, one.served].map((gbps) => rounded(gbps)),
          ...[one.share, rounded(one.delay), rounded(one.p95)],
        ]),
      },
      {
        name: "gateways",
        title: "Gateways",
        headings: ["Gateway", "Latitude (°)", "Longitude (°)", "Own limit (Gbit/s)"],
        rows: drawn.map.gateways.map((one) => [one.name, ...position(one), one.gbps]),
      },
      {
        name: "surges",
        title: "The centre of each surge",
        headings: ["Place", "Latitude (°)", "Longitude (°)"],
        rows: this.scenario.surges.map((one) => [one.name, ...position(one)]),
      },
    ];
  }
}

if (drawn.places) new PlaceMap(document.querySelector("#places .panel"), drawn.places);
