// The map of the domains. It and the grid both pick out the domain that is pointed at.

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
    links: data.links.filter(([a]) => isOwn(a)).map((link) => link.map((end) => end - first)),
    central: data.central.filter(isOwn).map((satellite) => satellite - first),
  };
}

class DomainMap extends DrawnFigure {
  constructor(node, view) {
    super(node);
    this.view = view;
  }

  get directions() {
    const { shell, player } = this.view;
    return directionsAt(shell, player.position, shell.first, shell.names.length);
  }

  get title() {
    return `The domains after ${this.view.player.clock.value}`;
  }

  drawing(width) {
    const { shell, picked } = this.view;
    const { links, domain, colours, places } = shell;
    const [map, directions] = [new WorldMap(width, this.title, false), this.directions];
    const [placeLook, borderLook] = [{ fill: "#39424f", opacity: 0.6 }, { ...stroked("#8794a6", 0.6), opacity: 0.5 }];
    this.places = places.map(({ at }) => map.project(at));
    map.path(this.places.map((point, place) => MARKS.dot(point, (0.5 + 2 * places[place].size) * map.zoom)).join(""), placeLook);

    const size = map.zoom * Math.min(1.2, (288 / domain.length) ** 0.3);
    let borders = "";
    const [inside, dots] = [0, 1].map(() => colours.map(() => ""));
    for (const [a, b] of links) {
      const d = map.arc(directions[a], directions[b]);
      if (domain[a] === domain[b]) inside[domain[a]] += d;
      else borders += d;
    }
    this.satellites = directions.map((towards) => map.project(degrees(towards)));
    this.satellites.forEach((point, satellite) => (dots[domain[satellite]] += MARKS.dot(point, 4.6 * size)));

    const opacity = (shown, usual) => (picked === null ? usual : shown === picked ? 1 : 0.12);
    map.path(borders, borderLook);
    colours.forEach((colour, shown) =>
      map.path(inside[shown], { ...stroked(colour, (shown === picked ? 2.2 : 1.3) * size), "stroke-opacity": opacity(shown, 0.7) }),
    );
    colours.forEach((fill, shown) => map.path(dots[shown], { fill, stroke: "#fff", "stroke-width": size, "fill-opacity": opacity(shown, 1) }));
    const legend = [
      ["Satellite, in its domain's colour", "dot", { fill: colours[0] }],
      ["Link inside a domain", "line", stroked(colours[0], 2)],
      ["Link between domains", "line", stroked("#aab4c2", 1)],
      ["Place", "dot", placeLook],
    ];
    return map.finish(legend, `${OUTLINES} ${shell.aboutPlaces}`);
  }

  point(place) {
    return this.view.pick(nearest(this.satellites, place)) ?? this.view.shell.places[nearest(this.places, place)]?.name;
  }

  tables() {
    const { names, domain } = this.view.shell;
    const rows = this.directions.map((towards, satellite) => [
      names[satellite],
      domain[satellite],
      ...degrees(towards).reverse().map((angle) => Number(angle.toFixed(2))),
    ]);
    return [{ name: "domains", title: this.title, headings: ["Satellite", "Domain", "Latitude (°)", "Longitude (°)"], rows }];
  }
}

function showDomains(section, fleet) {
  fleet.centidegrees = unpack(fleet.centidegrees, Int16Array);
  const view = { shell: shellOf(fleet, 0), picked: null };
  const map = new DomainMap(section.querySelector("[data-name=domains]"), view);
  const grid = new Grid(section.querySelector("[data-name=grid]"), view);
  view.player = new Player(section, fleet.seconds, () => map.update());
  view.pick = (satellite) => {
    const { names, plane, slot, sizes, domain: domains } = view.shell;
    const domain = domains[satellite] ?? null;
    if (domain !== view.picked) {
      view.picked = domain;
      for (const figure of [map, grid]) figure.draw();
    }
    if (domain === null) return null;
    return `${names[satellite]}\nPlane ${plane[satellite]}, slot ${slot[satellite]}\nDomain ${domain}, of ${sizes[domain]} satellites`;
  };
  section.querySelector(".shell")?.addEventListener("change", ({ target }) => {
    Object.assign(view, { shell: shellOf(fleet, target.selectedIndex), picked: null });
    for (const figure of [map, grid]) figure.update();
  });
  view.player.moveTo(0);
}

showDomains(document.getElementById("domains"), drawn.map);
