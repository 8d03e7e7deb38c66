// What every chart and map shares: it follows its width, prints whole, can be saved, and has its tables.

const drawn = JSON.parse(document.getElementById("drawn").textContent);
const FONT = getComputedStyle(document.body).fontFamily;
const [INK, SOFT] = ["#1c2430", "#5a6675"];
const PAPER_WIDTH = 660;
const SAVED_WIDTH = 900;
const PNG_SCALE = 3;
// A table waits until its figure has stopped moving.
const SETTLING_MS = 120;

function unpack(base64, ArrayType) {
  return new ArrayType(Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)).buffer);
}

function chosen(part, name) {
  return part.querySelector(`[name$="${name}"]:checked`)?.value;
}

async function asPng(svg) {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(svg.toWellFormed())}` });
  await image.decode();
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [PNG_SCALE * image.width, PNG_SCALE * image.height];
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((done) => canvas.toBlob(done));
}

/** A subclass has `paint(width)`, `tables()`, and `asSvg()`, which gives the text of a file. */
class Figure {
  constructor(node) {
    Object.assign(this, { node, picture: node.querySelector(".picture"), values: node.querySelector(".values") });
    new ResizeObserver(() => this.picture.clientWidth !== this.width && this.draw()).observe(this.picture);
    this.values.addEventListener("toggle", () => this.fillTables());
    // A printer lays the page out anew, and does not wait for an observer.
    addEventListener("beforeprint", () => this.width && this.paint(PAPER_WIDTH));
    addEventListener("afterprint", () => this.draw());
    const name = node.dataset.name;
    node.querySelector("[data-save=svg]").onclick = async () => save(`${name}.svg`, await this.asSvg());
    node.querySelector("[data-save=png]").onclick = async () => save(`${name}.png`, await asPng(await this.asSvg()));
  }

  draw() {
    this.width = this.picture.clientWidth;
    if (this.width) this.paint(this.width);
  }

  /** After a change of what it shows. */
  update() {
    this.draw();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.fillTables(), SETTLING_MS);
  }

  fillTables() {
    if (this.values.open) showTables(this.values.lastElementChild, this.tables());
  }
}
