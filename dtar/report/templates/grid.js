// The plane × slot grid of one shell, with its longer side upright to fit beside the map.

const GRID_MARGIN = 34;

class Grid extends DrawnFigure {
  savedWidth = 420;

  /** `view` is shared with the map: see `showDomains`. */
  constructor(node, view) {
    super(node);
    this.view = view;
  }

  axes() {
    const { shell } = this.view;
    return [
      {
        title: shell.hasGrid ? "Orbital plane" : "Band of ascending nodes",
        first: shell.hasGrid ? shell.plane[0] : 0,
        of: shell.column.map((column) => column - shell.column[0]),
      },
      { title: shell.hasGrid ? "Slot in the plane" : "Order along the orbit", first: 0, of: shell.row },
    ]
      .map((axis) => ({ ...axis, count: axis.of.reduce((a, b) => Math.max(a, b)) + 1 }))
      .sort((a, b) => a.count - b.count);
  }

  drawing(width) {
    const { shell, picked } = this.view;
    const drawing = new Drawing(width, width < 300 ? 430 : Math.min(1.1 * width, 460), "Domains on the grid");
    const [across, down] = this.axes();
    const [wide, high] = [(width - GRID_MARGIN) / across.count, (drawing.height - GRID_MARGIN) / down.count];
    const corner = (satellite) => [GRID_MARGIN + across.of[satellite] * wide, down.of[satellite] * high];
    const cells = new Map(shell.names.map((_, satellite) => [`${across.of[satellite]},${down.of[satellite]}`, satellite]));
    this.satelliteAt = ([x, y]) => cells.get(`${Math.floor((x - GRID_MARGIN) / wide)},${Math.floor(y / high)}`) ?? null;

    let borders = "";
    const areas = shell.colours.map(() => "");
    shell.domain.forEach((domain, satellite) => {
      const [x, y] = corner(satellite);
      const differs = (right, below) => shell.domain[cells.get(`${across.of[satellite] + right},${down.of[satellite] + below}`)] !== domain;
      areas[domain] += `M${xy([x, y])}L${xy([x + wide, y])}L${xy([x + wide, y + high])}L${xy([x, y + high])}Z`;
      if (differs(1, 0)) borders += `M${xy([x + wide, y])}L${xy([x + wide, y + high])}`;
      if (differs(0, 1)) borders += `M${xy([x, y + high])}L${xy([x + wide, y + high])}`;
    });
    areas.forEach((d, domain) => drawing.path(d, { fill: shell.colours[domain], opacity: picked === null || picked === domain ? 0.88 : 0.2 }));
    drawing.path(borders, { ...stroked("#fff", 2), "stroke-linecap": "square" });

    const room = Math.sqrt((width * drawing.height) / shell.central.length);
    const size = Math.min(12, room / 3);
    for (const satellite of room > 22 ? shell.central : []) {
      const [left, top] = corner(satellite);
      drawing.label([left + wide / 2, Math.max(size / 2, top + high / 2)], shell.domain[satellite], size);
    }

    const ticks = ({ count }) => [...Array(count).keys()].filter((at) => at % Math.ceil(count / 6) === 0);
    const [bottom, small] = [drawing.height - GRID_MARGIN, { fill: SOFT, "font-size": 11 }];
    for (const at of ticks(across)) drawing.text([GRID_MARGIN + (at + 0.5) * wide, bottom + 9], across.first + at, small);
    for (const at of ticks(down)) drawing.text([GRID_MARGIN - 10, Math.max(6, (at + 0.5) * high)], down.first + at, small);
    drawing.text([(width + GRID_MARGIN) / 2, drawing.height - 8], across.title, { fill: SOFT });
    drawing.text([-bottom / 2, 7], down.title, { fill: SOFT, transform: "rotate(-90)" });
    return drawing.finish([["A cell is a satellite, in its domain's colour"]]);
  }

  point(place) {
    return this.view.pick(place && this.satelliteAt(place));
  }

  tables() {
    const { names, plane, slot, domain } = this.view.shell;
    const rows = names.map((name, satellite) => [name, plane[satellite], slot[satellite], domain[satellite]]);
    return [{ name: "grid", title: "The domain of each satellite", headings: ["Satellite", "Plane", "Slot", "Domain"], rows }];
  }
}
