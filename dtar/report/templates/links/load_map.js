// Two world maps of how full each link is, with the flows that were lost.

const LINK_DOWN = 255;
const LOST = "#d1242f";
// From idle to full. It darkens steadily and has no red, so it reads in grey and beside the rings.
const FULLNESS = ["#b4c0cf", "#8fd0c9", "#62bdc6", "#3aa2c2", "#2682b9", "#2361a8", "#253f93", "#1a2670", "#0b1140"];

class LoadMap extends WorldMap {
  constructor(canvas, world, snapshot) {
    const { seconds, centidegrees } = snapshot;
    const everyShell = { first: 0, inFleet: world.names.length };
    super(canvas, { ...world, ...everyShell, cities: [], seconds: [seconds], centidegrees });
    this.directions = this.directionsAt(0);
    this.network = document.createElement("canvas");
  }

  /** The links, which are drawn again only when the router or the size changes. */
  drawLinks(view) {
    [this.network.width, this.network.height] = [this.canvas.width, this.canvas.height];
    const pen = this.network.getContext("2d");
    pen.drawImage(this.ground, 0, 0);
    pen.scale(devicePixelRatio, devicePixelRatio);
    const percent = unpack(view.percent, Uint8Array);
    const [down, shades] = [new Path2D(), FULLNESS.map(() => new Path2D())];
    this.data.links.forEach(([a, b], link) => {
      const shade = Math.ceil((percent[link] / 100) * (FULLNESS.length - 1));
      this.addLink(percent[link] === LINK_DOWN ? down : shades[shade], this.directions[a], this.directions[b]);
    });
    const size = this.zoom * Math.min(1.2, (288 / this.directions.length) ** 0.25);
    shades.forEach((path, shade) => {
      const lineWidth = size * (0.45 + 2.6 * (shade / (FULLNESS.length - 1)) ** 1.6);
      const globalAlpha = shade ? 0.95 : Math.min(0.7, size);
      Object.assign(pen, { strokeStyle: FULLNESS[shade], lineWidth, globalAlpha, lineCap: "round" }).stroke(path);
    });
    pen.setLineDash([3 * size, 2.5 * size]);
    Object.assign(pen, { strokeStyle: "#d99000", lineWidth: 1.3 * size, lineCap: "butt" }).stroke(down);
  }

  /** `mostGbps` gets the largest ring. `picked` is a satellite whose lost flows stand out. */
  show(view, mostGbps, picked) {
    const { pen, width, height } = blank(this.canvas);
    if (!width || !height) return;
    Object.assign(this, { width, height, zoom: Math.sqrt(width / 850) });
    const resized = this.ground.width !== this.canvas.width || !this.cities;
    if (resized) this.drawGround();
    if (resized || view !== this.view) this.drawLinks(view);
    this.view = view;
    pen.drawImage(this.network, 0, 0, width, height);

    const pairs = unpack(view.lostPairs, Uint32Array);
    const lines = new Path2D();
    for (let at = 0; at < pairs.length; at += 2) {
      if (picked !== null && pairs[at] !== picked) continue;
      this.addLink(lines, this.directions[pairs[at]], this.directions[pairs[at + 1]]);
    }
    const faint = Math.min(0.6, 3.2 / Math.sqrt(pairs.length + 1));
    const [globalAlpha, lineWidth] = picked === null ? [faint, 0.7] : [1, 1.4];
    Object.assign(pen, { strokeStyle: LOST, globalAlpha, lineWidth }).stroke(lines);

    this.losers = [...unpack(view.losers, Uint32Array)];
    this.satellites = this.losers.map((satellite) => this.project(angles(this.directions[satellite])));
    const largest = 17 * this.zoom * Math.min(1, (288 / this.directions.length) ** 0.2);
    const rings = new Path2D();
    this.satellites.forEach(([x, y], loser) =>
      addCircle(rings, x, y, Math.max(1.5, largest * Math.sqrt(view.lostGbps[loser] / mostGbps))),
    );
    Object.assign(pen, { fillStyle: LOST, globalAlpha: 0.25 }).fill(rings);
    Object.assign(pen, { strokeStyle: LOST, globalAlpha: 1, lineWidth: 1.1 }).stroke(rings);
  }
}

function showLinkLoads(section, data, world) {
  section.querySelector(".ramp").style.background = `linear-gradient(90deg, ${FULLNESS})`;
  const snapshot = () => data.scenarios[section.querySelector("[name=snapshot]:checked").value];

  section.querySelectorAll(".world").forEach((figure, side) => {
    const [canvas, select] = [figure.querySelector("canvas"), figure.querySelector("select")];
    select.selectedIndex = Math.min(side, data.routers.length - 1);
    let [map, mapped, picked] = [null, null, null];

    function draw() {
      if (mapped !== snapshot()) map = new LoadMap(canvas, world, (mapped = snapshot()));
      const view = mapped.routers[select.selectedIndex];
      // One scale for all the routers of a scenario, so that their rings compare.
      const mostGbps = mapped.routers.flatMap((one) => one.lostGbps).reduce((a, b) => Math.max(a, b), 0);
      map.show(view, mostGbps, picked);
      figure.querySelector(".router i").style.background = data.routers[select.selectedIndex].colour;
      for (const reading of figure.querySelectorAll("[data-figure]")) {
        reading.textContent = view.readings[reading.dataset.figure];
      }
    }

    function point(event, loser) {
      const satellite = map.losers[loser] ?? null;
      const about = () => `${world.names[satellite]}\n${map.view.lostGbps[loser]} Gbit/s lost`;
      showTip(event, satellite === null ? "" : about());
      if (satellite === picked) return;
      picked = satellite;
      draw();
    }

    for (const kind of ["pointermove", "pointerdown"]) {
      canvas.addEventListener(kind, (event) => point(event, map.find(event.offsetX, event.offsetY).satellite));
    }
    canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(event));
    section.addEventListener("change", () => {
      picked = null;
      draw();
    });
    new ResizeObserver(draw).observe(canvas);
    draw();
  });
}

if (drawn.linkLoads) showLinkLoads(document.getElementById("utilisation"), drawn.linkLoads, drawn.map);
