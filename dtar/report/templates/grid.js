// The plane × slot grid of one shell, with its longer side upright to fit beside the map.

const GRID_MARGIN = 34;

class Grid {
  constructor(canvas, data) {
    const axes = [
      {
        title: data.hasGrid ? "Orbital plane" : "Band of ascending nodes",
        first: data.hasGrid ? data.plane[0] : 0,
        of: data.column.map((column) => column - data.column[0]),
      },
      { title: data.hasGrid ? "Slot in the plane" : "Order along the orbit", first: 0, of: data.row },
    ].map((axis) => ({ ...axis, count: Math.max(...axis.of) + 1 }));
    [this.across, this.down] = axes.sort((a, b) => a.count - b.count);
    Object.assign(this, { canvas, data, cells: new Map() });
    data.names.forEach((_, satellite) =>
      this.cells.set(`${this.across.of[satellite]},${this.down.of[satellite]}`, satellite),
    );
  }

  corner(satellite) {
    return [GRID_MARGIN + this.across.of[satellite] * this.wide, this.down.of[satellite] * this.high];
  }

  draw(picked) {
    const { pen, width, height } = blank(this.canvas);
    const { across, down, data } = this;
    const wide = (this.wide = (width - GRID_MARGIN) / across.count);
    const high = (this.high = (height - GRID_MARGIN) / down.count);
    const borders = new Path2D();
    data.domain.forEach((domain, satellite) => {
      const [x, y] = this.corner(satellite);
      const differs = (right, below) =>
        data.domain[this.cells.get(`${across.of[satellite] + right},${down.of[satellite] + below}`)] !== domain;
      pen.fillStyle = data.colours[domain] + (picked === null || picked === domain ? "e0" : "30");
      pen.fillRect(x, y, wide, high);
      if (differs(1, 0)) borders.rect(x + wide - 1, y - 1, 2, high + 2);
      if (differs(0, 1)) borders.rect(x - 1, y + high - 1, wide + 2, 2);
    });
    Object.assign(pen, { fillStyle: "#fff" }).fill(borders);

    const room = Math.sqrt((width * height) / data.central.length);
    if (room > 22) this.drawNumbers(pen, Math.min(12, room / 3));
    this.drawAxes(pen, width, height);
  }

  // A number that would run into another is left out. Pointing at its domain still gives it.
  drawNumbers(pen, size) {
    Object.assign(pen, { fillStyle: INK, font: `600 ${size}px ${FONT}` });
    const drawn = [];
    this.data.central.forEach((satellite) => {
      const domain = this.data.domain[satellite];
      const [left, top] = this.corner(satellite);
      const [x, y] = [left + this.wide / 2, Math.max(size / 2, top + this.high / 2 + 1)];
      const reach = pen.measureText(domain).width / 2 + 1;
      if (drawn.some((one) => Math.abs(one.x - x) < one.reach + reach && Math.abs(one.y - y) < size)) return;
      drawn.push({ x, y, reach });
      pen.fillText(domain, x, y);
    });
  }

  drawAxes(pen, width, height) {
    const ticks = ({ count }) => [...Array(count).keys()].filter((at) => at % Math.ceil(count / 6) === 0);
    const bottom = height - GRID_MARGIN;
    Object.assign(pen, { fillStyle: "#5a6675", font: `11px ${FONT}` });
    for (const at of ticks(this.across)) pen.fillText(this.across.first + at, GRID_MARGIN + (at + 0.5) * this.wide, bottom + 9);
    for (const at of ticks(this.down)) pen.fillText(this.down.first + at, GRID_MARGIN - 10, Math.max(6, (at + 0.5) * this.high));
    pen.font = `12px ${FONT}`;
    pen.fillText(this.across.title, (width + GRID_MARGIN) / 2, height - 8);
    pen.rotate(-Math.PI / 2);
    pen.fillText(this.down.title, -bottom / 2, 7);
  }

  find(x, y) {
    const cell = `${Math.floor((x - GRID_MARGIN) / this.wide)},${Math.floor(y / this.high)}`;
    return { satellite: this.cells.get(cell) };
  }
}
