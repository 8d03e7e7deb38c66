// The world map, on a canvas so that thousands of satellites move smoothly.

const RADIAN = Math.PI / 180;
// Frames farther apart than this are too much of an orbit to glide between.
const LONGEST_GLIDE_SECONDS = 900;

function direction(longitude, latitude) {
  const across = Math.cos(latitude);
  return [across * Math.cos(longitude), across * Math.sin(longitude), Math.sin(latitude)];
}

function angles([x, y, z]) {
  return [Math.atan2(y, x), Math.atan2(z, Math.hypot(x, y))];
}

function between(from, to, share) {
  return from.map((value, axis) => value + (to[axis] - value) * share);
}

class WorldMap {
  constructor(canvas, data) {
    Object.assign(this, { canvas, data, centidegrees: unpack(data.centidegrees, Int16Array) });
    this.ground = document.createElement("canvas");
  }

  /** Wagner VI, whose narrowing towards the poles keeps polar links short. */
  project([longitude, latitude]) {
    const narrowing = Math.sqrt(1 - 3 * (latitude / Math.PI) ** 2);
    return [
      (this.width / 2) * (1 + (0.995 * narrowing * longitude) / Math.PI),
      (this.height / 2) * (1 - (1.98 * latitude) / Math.PI),
    ];
  }

  projectDegrees(place) {
    return this.project(place.map((degrees) => degrees * RADIAN));
  }

  directionsAt(position) {
    const { names, seconds, first, inFleet } = this.data;
    const frame = Math.floor(position);
    const share = seconds[1] <= LONGEST_GLIDE_SECONDS ? position - frame : 0;
    const at = (shown, satellite) => {
      const index = 2 * (shown * inFleet + first + satellite);
      const [longitude, latitude] = this.centidegrees.subarray(index, index + 2);
      return direction((longitude * RADIAN) / 100, (latitude * RADIAN) / 100);
    };
    return names.map((_, satellite) =>
      share ? between(at(frame, satellite), at(frame + 1, satellite), share) : at(frame, satellite),
    );
  }

  /** Sea, land and cities, which are drawn again only when the size changes. */
  drawGround() {
    [this.ground.width, this.ground.height] = [this.canvas.width, this.canvas.height];
    const pen = this.ground.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const fill = (rings, colour) => {
      pen.beginPath();
      for (const ring of rings) {
        ring.forEach((place, index) => pen[index ? "lineTo" : "moveTo"](...this.projectDegrees(place)));
      }
      pen.fillStyle = colour;
      pen.fill("evenodd");
    };
    const east = Array.from({ length: 61 }, (_, index) => [180, 3 * index - 90]);
    fill([[...east, ...east.map((place) => place.map((degrees) => -degrees))]], "#f1f5fa");
    fill(this.data.land, "#d5dce4");
    this.cities = this.data.cities.map((city) => this.projectDegrees(city.at));
    pen.beginPath();
    this.cities.forEach(([x, y], city) =>
      addCircle(pen, x, y, (0.5 + 2 * this.data.cities[city].size) * this.zoom),
    );
    pen.fillStyle = "#39424fa0";
    pen.fill();
  }

  /** The great circle beneath a link, broken where it leaves the map. */
  addLink(path, from, to) {
    const chord = Math.hypot(from[0] - to[0], from[1] - to[1], from[2] - to[2]);
    // Finer near a pole, where it bends most, and at the map's side, where one piece is left out.
    const isFine = Math.abs(from[2]) > 0.85 || (from[0] < 0 && from[1] * to[1] < 0);
    const pieces = Math.ceil(chord * (isFine ? 60 : 10)) || 1;
    let before = null;
    for (let piece = 0; piece <= pieces; piece++) {
      const here = angles(between(from, to, piece / pieces));
      const continues = before !== null && Math.abs(here[0] - before) < 1;
      path[continues ? "lineTo" : "moveTo"](...this.project(here));
      before = here[0];
    }
  }

  draw(position, picked) {
    const { pen, width, height } = blank(this.canvas);
    if (!width || !height) return;
    const { links, domain, colours } = this.data;
    Object.assign(this, { width, height, zoom: Math.sqrt(width / 850) });
    if (this.ground.width !== this.canvas.width || !this.cities) this.drawGround();
    pen.drawImage(this.ground, 0, 0, width, height);

    const directions = this.directionsAt(position);
    const size = this.zoom * Math.min(1.2, (288 / domain.length) ** 0.3);
    const borders = new Path2D();
    const [inside, dots] = [0, 1].map(() => colours.map(() => new Path2D()));
    for (const [a, b] of links) {
      const path = domain[a] === domain[b] ? inside[domain[a]] : borders;
      this.addLink(path, directions[a], directions[b]);
    }
    this.satellites = directions.map((towards) => this.project(angles(towards)));
    this.satellites.forEach(([x, y], satellite) => addCircle(dots[domain[satellite]], x, y, 4.6 * size));

    Object.assign(pen, { strokeStyle: "#8794a670", lineWidth: 0.6 * size }).stroke(borders);
    const opacity = (shown, usual) => (picked === null ? usual : shown === picked ? 1 : 0.12);
    colours.forEach((strokeStyle, shown) => {
      const lineWidth = (shown === picked ? 2.2 : 1.3) * size;
      Object.assign(pen, { strokeStyle, lineWidth, globalAlpha: opacity(shown, 0.7) });
      pen.stroke(inside[shown]);
    });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: size });
    colours.forEach((fillStyle, shown) => {
      Object.assign(pen, { fillStyle, globalAlpha: opacity(shown, 1) }).fill(dots[shown]);
      pen.stroke(dots[shown]);
    });
  }

  /** The satellite or the city nearest to a point, if one is within reach. */
  find(x, y) {
    let [found, reach] = [{}, 12];
    for (const [kind, places] of [["satellite", this.satellites], ["city", this.cities]]) {
      places.forEach((place, index) => {
        const distance = Math.hypot(place[0] - x, place[1] - y);
        if (distance < reach) [found, reach] = [{ [kind]: index }, distance];
      });
    }
    return found;
  }
}
