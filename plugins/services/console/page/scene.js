// What there is to draw around one vehicle, in its own metres north and east.

import { siteOf } from "./bus.js";
import { distance } from "./frame.js";

const NEARBY_M = 5000;

// A plugin may use these names for something of its own.
const isScan = (reading) => Array.isArray(reading?.data.bearings) && Array.isArray(reading.data.distances);
const isShape = (shape) => shape?.points?.every?.(Array.isArray);

/** `fleet` maps each vehicle's name to its readings. */
export function sceneOf(name, description, fleet) {
  const own = fleet.get(name);
  const interlocks = Object.entries(description.interlocks);
  const named = (other) => fleet.get(siteOf(name) + other);
  const sources = (key) => interlocks.map(([, each]) => named(each[key])).filter(Boolean);
  // One with no pose of its own is where the receiver that it carries says.
  const located = (!own.latest.has("pose") && sources("pose_from").find((each) => each.pose)) || own;
  const { frame, pose, place, track } = located;
  const zones = interlocks.flatMap(([interlock, { frame: units, zones: drawn = [], pose_from: source }]) => {
    if (units === "degrees" && !frame.onEarth) return [];
    const convert = (point) => (units === "degrees" ? frame.toMetres(point) : frame.from(named(source)?.frame ?? frame, point));
    return drawn.map(({ keep, rings }) => ({ interlock, keep, rings: rings.map((ring) => ring.map(convert)) }));
  });
  const others = [...fleet].flatMap(([other, readings]) => {
    if (readings === own || readings === located || !(place && readings.place && frame.onEarth && readings.frame.onEarth)) return [];
    const convert = (point) => frame.from(readings.frame, point);
    if (distance(convert(readings.place), place) > NEARBY_M) return [];
    return [{ name: other, pose: readings.pose, place: convert(readings.place), track: readings.track.map(convert) }];
  });
  return {
    name, frame, pose, place, track, zones, others,
    simulated: pose ? !located.latest.has("pose") : !own.latest.has("shapes") && Boolean(own.get("shapes")),
    ranges: [own, ...sources("ranges_from")].map((each) => each.latest.get("ranges")).find(isScan),
    layers: Object.entries(own.get("shapes")?.data.layers ?? {}).filter(([, shapes]) => shapes?.every?.(isShape)),
    stopping: stoppingOf(interlocks, pose),
  };
}

/** The longest stop that an interlock plans for at the present speed. The figures are its own. */
function stoppingOf(interlocks, pose) {
  const speed = Math.abs(pose?.data.speed ?? 0);
  if (speed < 0.05 || pose.stale) return null;
  const stops = interlocks.filter(([, each]) => Number.isFinite(each.stopping?.delay)).map(([interlock, { stopping: { delay, deceleration } }]) =>
    ({ interlock, metres: speed * (pose.age + delay) + speed ** 2 / (2 * deceleration) }));
  return stops.sort((a, b) => b.metres - a.metres)[0] ?? null;
}

/** The name of an interlock whose drawn fence a straight leg crosses, or undefined. */
export function fenceAcross(zones, from, to) {
  const inside = (point, { rings }) => rings.flatMap(edgesOf).filter(([a, b]) =>
    (a[0] > point[0]) !== (b[0] > point[0]) && point[1] < a[1] + ((point[0] - a[0]) * (b[1] - a[1])) / (b[0] - a[0])).length % 2;
  // Keep-ins may overlap, so an edge need not be a boundary. Each stretch between edges is judged.
  const shares = [0, 1, ...zones.flatMap(({ rings }) => rings.flatMap(edgesOf)).flatMap((edge) => crossing([from, to], edge))].sort((a, b) => a - b);
  const middles = shares.slice(1).map((share, index) => from.map((start, axis) => start + ((to[axis] - start) * (share + shares[index])) / 2));
  return [...new Set(zones.map(({ interlock }) => interlock))].find((interlock) => {
    const [ins, outs] = ["in", "out"].map((keep) => zones.filter((zone) => zone.interlock === interlock && zone.keep === keep));
    return middles.some((point) => outs.some((zone) => inside(point, zone)) || (ins.length && !ins.some((zone) => inside(point, zone))));
  });
}

const edgesOf = (ring) => ring.map((corner, index) => [corner, ring[(index + 1) % ring.length]]);

/** How far along the first segment the second crosses it, as a list of none or one. */
function crossing([p, q], [a, b]) {
  const cross = (from, to, other, otherTo) => (to[0] - from[0]) * (otherTo[1] - other[1]) - (to[1] - from[1]) * (otherTo[0] - other[0]);
  const [along, across] = [cross(p, a, a, b), cross(p, a, p, q)].map((area) => area / cross(p, q, a, b));
  return along > 0 && along < 1 && across >= 0 && across <= 1 ? [along] : [];
}
