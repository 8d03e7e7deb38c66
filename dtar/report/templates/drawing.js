// Pictures in SVG, with their title and legend inside. Marks of one look share a path, so that a fleet stays quick.

const LINE_HEIGHT = 18;
const ruler = document.createElement("canvas").getContext("2d");

function element(tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) node.setAttribute(name, value);
  // XML has no way to write a control character.
  if (text !== undefined) node.textContent = String(text).replace(/[\0-\x1f]/g, " ");
  return node;
}

function textWidth(text, size = 12, weight = 400) {
  ruler.font = `${weight} ${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

function xy([x, y]) {
  return `${Math.round(10 * x) / 10} ${Math.round(10 * y) / 10}`;
}

/** Each gives the path of a mark around a point. */
const MARKS = {
  dot: ([x, y], size) => {
    const r = Math.round(100 * size) / 100;
    return `M${xy([x - r, y])}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
  },
  triangle: ([x, y], size) => `M${xy([x, y - size])}L${xy([x + size, y + 0.8 * size])}L${xy([x - size, y + 0.8 * size])}Z`,
  cross: ([x, y], size) => `M${xy([x - size, y])}h${2 * size}M${xy([x, y - size])}v${2 * size}`,
  line: ([x, y]) => `M${xy([x - 8, y])}h16`,
};

function stroked(stroke, width, dashes) {
  return { fill: "none", stroke, "stroke-width": width, "stroke-dasharray": dashes };
}

class Drawing {
  constructor(width, height, title) {
    Object.assign(this, { width, height, labels: [] });
    this.svg = element("svg", { "font-family": FONT, "font-size": 12, fill: INK, "stroke-linejoin": "round" });
    this.svg.append(element("rect", { width: "100%", height: "100%", fill: "#fff" }));
    this.top = this.addLines(title, 0, { "font-size": 13, "font-weight": 600 }) + 4;
    this.area = this.svg.appendChild(element("svg", { y: this.top, width, height, overflow: "hidden" }));
  }

  path(d, look) {
    if (d) this.area.append(element("path", { d, ...look }));
  }

  text([x, y], text, look = {}) {
    this.area.append(element("text", { x, y, dy: "0.35em", "text-anchor": "middle", ...look }, text));
  }

  /** Text that is left out if it would run into an earlier label, or over the side. */
  label([x, y], text, size, look = {}) {
    const reach = textWidth(text, size, 600) / 2 + 1;
    const meets = (one) => Math.abs(one.x - x) < one.reach + reach && Math.abs(one.y - y) < 1.25 * size;
    if (x < reach || x + reach > this.width || this.labels.some(meets)) return;
    this.labels.push({ x, y, reach });
    this.text([x, y], text, { class: "label", "font-size": size, "font-weight": 600, ...look });
  }

  /** Wraps `text` from the height `y` down, and returns where it ends. */
  addLines(text, y, look) {
    const lines = [];
    for (const word of text.split(" ").filter(Boolean)) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && textWidth(longer, look["font-size"], look["font-weight"]) <= this.width) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    lines.forEach((line, at) => this.svg.append(element("text", { y: y + LINE_HEIGHT * at + 13, ...look }, line)));
    return y + LINE_HEIGHT * lines.length;
  }

  /** An entry of the `legend` is `[words, mark, look]`, or words alone to head the next ones. */
  finish(legend, smallPrint = "") {
    let [x, y] = [0, this.top + this.height + 14];
    const group = this.svg.appendChild(element("g", { class: "key" }));
    for (const [words, mark, look] of legend) {
      const indent = mark ? 20 : 0;
      const room = indent + textWidth(words);
      if (x && x + room > this.width) [x, y] = [0, y + LINE_HEIGHT];
      if (mark) group.append(element("path", { d: MARKS[mark]([x + 8, y], 5), ...look }));
      group.append(element("text", { x: x + indent, y, dy: "0.35em", fill: mark ? SOFT : INK }, words));
      x += room + (mark ? 14 : 8);
    }
    const height = this.addLines(smallPrint, y + (legend.length ? 8 : -12), { "font-size": 10, fill: SOFT });
    for (const [name, value] of Object.entries({ width: this.width, height, viewBox: `0 0 ${this.width} ${height}` })) {
      this.svg.setAttribute(name, value);
    }
    return this;
  }
}

/** A subclass has `drawing(width)`, and may have `point(place)`, which gives the tooltip there. */
class DrawnFigure extends Figure {
  constructor(node) {
    super(node);
    const answer = (event) => {
      const { left, top } = this.picture.getBoundingClientRect();
      const place = [event.clientX - left, event.clientY - top - this.shown.top];
      showTip(event, this.point(place[1] >= 0 && place[1] <= this.shown.height ? place : null));
    };
    for (const kind of ["pointermove", "pointerdown"]) this.picture.addEventListener(kind, answer);
    // A finger leaves as soon as it lifts, and its pick should stay.
    this.picture.addEventListener("pointerleave", (event) => event.pointerType === "touch" || showTip(event, this.point(null)));
  }

  point() {}

  paint(width) {
    this.shown = this.drawing(width);
    this.picture.replaceChildren(this.shown.svg);
  }

  asSvg() {
    const { svg } = this.drawing(this.savedWidth ?? SAVED_WIDTH);
    // What is pointed at is looked up in the last drawing, so that must be the one on the page.
    this.draw();
    return new XMLSerializer().serializeToString(svg);
  }
}

/** The index of the point that is nearest to `place` and within `reach` of it, or null. */
function nearest(points, place, reach = 12) {
  let found = null;
  points.forEach((point, index) => {
    const distance = place && point ? Math.hypot(point[0] - place[0], point[1] - place[1]) : Infinity;
    if (distance < reach) [found, reach] = [index, distance];
  });
  return found;
}
