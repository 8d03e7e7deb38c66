// Draws each chart of `figures.py` in the page's look.

const PLOT_HEIGHT = 340;
const LEGEND_ROW = 20;
// A narrower chart has its legend below it.
const LEAST_WIDTH_BESIDE_A_LEGEND = 640;

class Chart extends Figure {
  constructor(node) {
    super(node);
    this.panel = node.closest(".panel");
    this.panel.addEventListener("change", () => this.update());
  }

  /** A panel may offer a chart for each scenario. */
  get figure() {
    const { name } = this.node.dataset;
    return drawn.charts[name] ?? drawn.charts[`${name}-${chosen(this.panel, "scenario")}`];
  }

  layoutFor(width) {
    const { data, layout, title } = this.figure;
    const names = data.filter((trace) => trace.showlegend).map((trace) => trace.name);
    const isBeside = width >= LEAST_WIDTH_BESIDE_A_LEGEND;
    const entry = Math.max(0, ...names.map((name) => textWidth(name))) + 50;
    const rows = isBeside ? 0 : Math.ceil(names.length / Math.max(1, Math.floor((width - 70) / entry)));
    const [top, bottom] = [30, 48 + LEGEND_ROW * rows + (rows ? 12 : 0)];
    const plot = Math.max((layout.height ?? PLOT_HEIGHT) - (isBeside ? 0 : 70), isBeside ? LEGEND_ROW * names.length : 0);
    // Fixed ranges let a finger scroll the page over a chart.
    const axis = { gridcolor: "#e9edf2", zeroline: false, fixedrange: true, automargin: true, ticklabelstandoff: 4, title: { font: { size: 12 }, standoff: 8 } };
    return {
      ...structuredClone(layout),
      template: { layout: { xaxis: axis, yaxis: axis } },
      width,
      height: top + plot + bottom,
      title: { text: title, x: 0, y: 1, yanchor: "top", pad: { t: 4 }, font: { size: 13, color: INK, weight: 600 } },
      font: { family: FONT, size: 12, color: SOFT },
      margin: { l: 50, r: 12, t: top, b: bottom },
      showlegend: names.length > 0,
      legend: { tracegroupgap: 0, maxheight: 2000, ...(isBeside ? {} : { orientation: "h", x: 0, y: -48 / plot, yanchor: "top" }) },
      hovermode: "closest",
      dragmode: false,
    };
  }

  paint(width) {
    const [layout, isNew] = [this.layoutFor(width), !this.picture.on];
    // With a view box it shrinks whole, on paper that is narrower than expected.
    const layers = () => this.picture.querySelectorAll(".main-svg");
    for (const layer of layers()) layer.removeAttribute("viewBox");
    Plotly.react(this.picture, this.figure.data, layout, { displayModeBar: false, showTips: false });
    for (const layer of layers()) layer.setAttribute("viewBox", `0 0 ${width} ${layout.height}`);
    this.picture.style.setProperty("--ratio", width / layout.height);
    if (!isNew) return;
    const about = ({ data, pointNumber }) =>
      this.rowOf(data, pointNumber).map((cell, at) => (at ? `${this.figure.headings[at]}: ` : "") + cellText(cell)).join("\n");
    for (const kind of ["plotly_hover", "plotly_click"]) this.picture.on(kind, ({ event, points }) => showTip(event, about(points[0])));
    this.picture.on("plotly_unhover", () => showTip(null, ""));
  }

  rowOf(trace, point) {
    return [trace.meta, ...(trace.customdata?.[point] ?? [trace.x[point], trace.y[point]])];
  }

  tables() {
    const { data, headings, title } = this.figure;
    const rows = data.filter((trace) => trace.meta && !trace.repeats).flatMap((trace) => trace.x.map((_, point) => this.rowOf(trace, point)));
    return [{ name: this.node.dataset.name, title, headings, rows }];
  }

  /** What the legend has hidden stays hidden. */
  async asSvg() {
    const layout = this.layoutFor(SAVED_WIDTH);
    const options = { format: "svg", width: SAVED_WIDTH, height: layout.height, imageDataOnly: true };
    return Plotly.toImage({ data: structuredClone(this.figure.data), layout }, options);
  }
}

for (const node of document.querySelectorAll("figure.chart")) new Chart(node);
