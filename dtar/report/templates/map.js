// The Earth, in Wagner VI, whose narrowing towards the poles keeps polar links short.

const RADIAN = Math.PI / 180;
const WORLD_RATIO = 1.92;
// Frames farther apart than this are too much of an orbit to glide between.
const LONGEST_GLIDE_SECONDS = 900;
// A market that spans more of the map than this is shown on the whole of it.
const WIDEST_REGION = 0.6;
const OUTLINES = "Outlines: Natural Earth (public domain).";
const GATEWAY = { fill: INK, stroke: "#fff", "stroke-width": 1 };
const SURGE = stroked("#7b2fb5", 1.8);
const HALO = { stroke: "#fff", "stroke-width": 2.5, "paint-order": "stroke" };

function direction([longitude, latitude]) {
  const across = Math.cos(latitude * RADIAN);
  return [across * Math.cos(longitude * RADIAN), across * Math.sin(longitude * RADIAN), Math.sin(latitude * RADIAN)];
}

function degrees([x, y, z]) {
  return [Math.atan2(y, x) / RADIAN, Math.atan2(z, Math.hypot(x, y)) / RADIAN];
}

function between(from, to, share) {
  return from.map((value, axis) => value + (to[axis] - value) * share);
}

/** Both from -1 to 1. */
function flattened([longitude, latitude]) {
  return [(Math.sqrt(1 - 3 * (latitude / 180) ** 2) * longitude) / 180, -latitude / 90];
}

/** The satellites' directions, where `position` may lie between two frames of `centidegrees`. */
function directionsAt({ centidegrees, seconds }, position, first = 0, count = drawn.map.names.length) {
  const frame = Math.floor(position);
  const share = seconds[1] - seconds[0] <= LONGEST_GLIDE_SECONDS ? position - frame : 0;
  const at = (shown, satellite) => {
    const index = 2 * (shown * drawn.map.names.length + first + satellite);
    return direction([centidegrees[index] / 100, centidegrees[index + 1] / 100]);
  };
  return Array.from({ length: count }, (_, satellite) =>
    share ? between(at(frame, satellite), at(frame + 1, satellite), share) : at(frame, satellite),
  );
}

const placeDirections = drawn.map.places.map(({ at }) => direction(at));

function nearestPlace([x, y, z]) {
  let [found, most] = [0, -Infinity];
  placeDirections.forEach((up, place) => {
    const closeness = up[0] * x + up[1] * y + up[2] * z;
    if (closeness > most) [found, most] = [place, closeness];
  });
  return drawn.map.places[found].name;
}

/** The middle and half the width of the part of the map that holds the `sites`, or null for most of it. */
function regionOf(sites, ratio) {
  const points = sites.map(({ at }) => flattened(at));
  const [across, down] = [0, 1].map((axis) => points.map((point) => point[axis]).sort((a, b) => a - b));
  const half = Math.max(across.at(-1) - across[0], ((down.at(-1) - down[0]) * ratio) / WORLD_RATIO) / 2;
  const middle = [across, down].map((along) => (along[0] + along.at(-1)) / 2);
  return half > WIDEST_REGION ? null : { middle, half: 1.1 * half + 0.08, ratio };
}

class WorldMap extends Drawing {
  /** With `followsMarket` it shows only the part of the Earth that has places. */
  constructor(width, title, followsMarket) {
    const { places, gateways, land } = drawn.map;
    const ratio = width < 600 ? 1.2 : WORLD_RATIO;
    const region = followsMarket ? (regionOf([...places, ...gateways], ratio) ?? regionOf(places, ratio)) : null;
    super(width, Math.round(width / (region?.ratio ?? WORLD_RATIO)), title);
    Object.assign(this, region ?? { middle: [0, 0], half: 1.005 }, { zoom: Math.sqrt(width / 850) });
    const outline = (rings) => rings.map((ring) => `M${ring.map((place) => xy(this.project(place))).join("L")}Z`).join("");
    const east = Array.from({ length: 61 }, (_, index) => [180, 3 * index - 90]);
    this.path(outline([[...east, ...east.map((place) => place.map((angle) => -angle))]]), { fill: "#f1f5fa" });
    this.path(outline(land), { fill: "#dbe1e8", "fill-rule": "evenodd" });
  }

  project(place) {
    const [across, down] = flattened(place);
    const scale = this.width / 2 / this.half;
    return [this.width / 2 + (across - this.middle[0]) * scale, this.height / 2 + ((down - this.middle[1]) * scale) / WORLD_RATIO];
  }

  /** The path of the great circle beneath a link, broken where it leaves the map. `visit` is told of each piece. */
  arc(from, to, visit) {
    const chord = Math.hypot(from[0] - to[0], from[1] - to[1], from[2] - to[2]);
    // Finer near a pole, where it bends most, and at the map's side, where one piece is left out.
    const isFine = Math.abs(from[2]) > 0.85 || (from[0] < 0 && from[1] * to[1] < 0);
    const pieces = Math.ceil(chord * (isFine ? 60 : 10)) || 1;
    let [d, before] = ["", null];
    for (let piece = 0; piece <= pieces; piece++) {
      const place = degrees(between(from, to, piece / pieces));
      const point = this.project(place);
      const continues = before !== null && Math.abs(place[0] - before.longitude) < 60;
      if (continues) visit?.(before.point, point);
      d += (continues ? "L" : "M") + xy(point);
      before = { longitude: place[0], point };
    }
    return d;
  }

  /** These two return their entries of the legend. */
  addGateways() {
    this.gateways = drawn.map.gateways.map(({ at }) => this.project(at));
    const size = Math.max(3.5, 6 * this.zoom * Math.min(1, (40 / this.gateways.length) ** 0.3));
    this.path(this.gateways.map((point) => MARKS.triangle(point, size)).join(""), GATEWAY);
    return this.gateways.length ? [["Gateway", "triangle", GATEWAY]] : [];
  }

  addSurges(surges) {
    this.surges = surges.map(({ at }) => this.project(at));
    const d = this.surges.map((point) => MARKS.cross(point, Math.max(4, 7 * this.zoom))).join("");
    this.path(d, stroked("#fff", 4));
    this.path(d, SURGE);
    if (surges.length === 1) this.label([this.surges[0][0], this.surges[0][1] - 15], surges[0].name, 11, { ...HALO, fill: SURGE.stroke });
    return surges.length ? [["Centre of a surge", "cross", SURGE]] : [];
  }

  aboutGateway(place) {
    const gateway = drawn.map.gateways[nearest(this.gateways, place, 7)];
    return gateway && `Gateway ${gateway.name}\n${gateway.gbps === null ? "No limit of its own" : `${cellText(gateway.gbps)} Gbit/s each way`}`;
  }
}
