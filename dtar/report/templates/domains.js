// Ties the map, the grid and their slider together: both pick out the domain that is pointed at.

/** The part of `data` that is of one shell, with its satellites numbered from 0. */
function shellOf(data, shell) {
  const { first, end, hasGrid } = data.shells[shell];
  const isOwn = (satellite) => first <= satellite && satellite < end;
  const columns = ["names", "plane", "slot", "column", "row", "domain"];
  return {
    ...data,
    ...Object.fromEntries(columns.map((name) => [name, data[name].slice(first, end)])),
    first,
    hasGrid,
    inFleet: data.names.length,
    links: data.links.filter(([a]) => isOwn(a)).map((link) => link.map((end) => end - first)),
    central: data.central.filter(isOwn).map((satellite) => satellite - first),
  };
}

function showDomains(section, fleet) {
  let data = shellOf(fleet, 0);
  const map = new WorldMap(section.querySelector("#map"), data);
  let grid = new Grid(section.querySelector("#grid"), data);
  let picked = null;
  const player = new Player(section, data.seconds, () => map.draw(player.position, picked));
  new ResizeObserver(() => grid.draw(picked)).observe(grid.canvas);
  section.querySelector(".shell")?.addEventListener("change", ({ target }) => {
    map.data = data = shellOf(fleet, target.selectedIndex);
    [grid, picked] = [new Grid(grid.canvas, data), null];
    player.draw();
    grid.draw(picked);
  });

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

  for (const canvas of [map.canvas, grid.canvas]) {
    const find = (event) => (canvas === map.canvas ? map : grid).find(event.offsetX, event.offsetY);
    for (const kind of ["pointermove", "pointerdown"]) {
      canvas.addEventListener(kind, (event) => point(event, find(event)));
    }
    // A finger leaves as soon as it lifts, and its pick should stay.
    canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(event, {}));
  }
  player.moveTo(0);
}

showDomains(document.getElementById("domains"), drawn.map);
