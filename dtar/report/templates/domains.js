// Ties the map, the grid and their slider together: both pick out the domain that is pointed at.

function showDomains(section, data) {
  const map = new WorldMap(section.querySelector("#map"), data);
  const grid = new Grid(section.querySelector("#grid"), data);
  let picked = null;
  const player = new Player(section, data.seconds, () => map.draw(player.position, picked));
  new ResizeObserver(() => grid.draw(picked)).observe(grid.canvas);

  function point(event, { satellite, city }) {
    const domain = data.domain[satellite] ?? null;
    const about = () =>
      `${data.names[satellite]}\nPlane ${data.plane[satellite]}, slot ${data.slot[satellite]}\n` +
      `Domain ${domain}, of ${data.sizes[domain]} satellites`;
    showTip(event, domain === null ? data.cities[city]?.name : about());
    if (domain === picked) return;
    picked = domain;
    player.draw();
    grid.draw(picked);
  }

  for (const view of [map, grid]) {
    for (const kind of ["pointermove", "pointerdown"]) {
      view.canvas.addEventListener(kind, (event) => point(event, view.find(event.offsetX, event.offsetY)));
    }
    // A finger leaves as soon as it lifts, and its pick should stay.
    view.canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(event, {}));
  }
  player.moveTo(0);
}

showDomains(document.getElementById("domains"), drawn.map);
