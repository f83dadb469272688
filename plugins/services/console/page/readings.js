// The latest telemetry of each vehicle, its age, and where the vehicle has been.

const STALE_AFTER_S = 2;
const MAX_TRACK_POINTS = 3000;
const seconds = () => performance.now() / 1000;

class Reading {
  constructor(data, age, earlier) {
    this.data = data;
    this.at = seconds() - age;
    // Some reports come only every few seconds, and are not stale in between.
    this.interval = earlier ? Math.min(this.at - earlier.at, 10) : 0;
  }

  get age() {
    return seconds() - this.at;
  }

  get stale() {
    return this.age > STALE_AFTER_S + 1.5 * this.interval;
  }
}

export class Readings {
  latest = new Map();
  track = [];

  add(name, data, age = 0) {
    const reading = new Reading(data, age, this.latest.get(name));
    this.latest.set(name, reading);
    if (reading !== this.pose) return;
    const last = this.track.at(-1);
    if (!last || Math.hypot(data.north - last[0], data.east - last[1]) > 0.03) {
      this.track.push([data.north, data.east]);
      if (this.track.length > MAX_TRACK_POINTS) this.track = this.track.filter((_, index) => index % 2);
    }
  }

  /** The pose; or, for a vehicle that has none, its simulator's true position. */
  get pose() {
    const reading = this.latest.get("pose") ?? this.latest.get("simulated_truth");
    return Number.isFinite(reading?.data.north) && Number.isFinite(reading.data.east) ? reading : null;
  }
}

/** Each leaf of nested maps, as [dotted name, value]. */
export function* leaves(data, prefix = "") {
  for (const [name, value] of Object.entries(data)) {
    if (value && typeof value === "object" && !Array.isArray(value)) yield* leaves(value, `${prefix}${name}.`);
    else yield [prefix + name, value];
  }
}
