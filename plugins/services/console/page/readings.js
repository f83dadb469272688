// The latest telemetry of each vehicle, its age, and where the vehicle has been.

import { seconds } from "./dom.js";
import { Frame, distance } from "./frame.js";

const STALE_AFTER_S = 2;
const MAX_TRACK_POINTS = 3000;
const finite = (...values) => values.every(Number.isFinite);

class Reading {
  constructor(data, age, interval) {
    Object.assign(this, { data, at: seconds() - age, interval });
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
  frame = new Frame();
  /** The pose; or, for a vehicle that has none, its simulator's true position. Null without a place. */
  pose = null;
  /** Its north and east. A pose in degrees alone is counted from its first fix. */
  place = null;

  add(name, data, age = 0) {
    const earlier = this.latest.get(name);
    // Some reports come only every few seconds, and are not stale in between.
    this.#put(name, new Reading(data, age, earlier ? Math.min(Math.max(earlier.age - age, 0), 10) : 0));
  }

  /** A report from `state`, which says nothing of how often they come, and may have been overtaken. */
  catchUp(name, data, age) {
    const earlier = this.latest.get(name);
    if (!(earlier?.age <= age)) this.#put(name, new Reading(data, age, earlier?.interval ?? 0));
  }

  /** A report, or else its simulator's. */
  get(name) {
    return this.latest.get(name) ?? this.latest.get(`simulated_${name}`);
  }

  #put(name, reading) {
    this.latest.set(name, reading);
    if (name !== (this.latest.has("pose") ? "pose" : "simulated_truth")) return;
    const { north, east, lat, lon } = reading.data;
    if (finite(north, east, lat, lon)) this.frame = new Frame({ north, east, lat, lon });
    else if (finite(lat, lon) && !this.frame.onEarth) this.frame = new Frame({ north: 0, east: 0, lat, lon });
    this.place = finite(north, east) ? [north, east] : finite(lat, lon) ? this.frame.toMetres([lat, lon]) : null;
    this.pose = this.place && reading;
    if (!this.place || (this.track.length && distance(this.place, this.track.at(-1)) <= 0.03)) return;
    this.track.push(this.place);
    if (this.track.length > MAX_TRACK_POINTS) this.track = this.track.filter((_, index) => index % 2 === 0);
  }
}

/** Each leaf of nested maps, as [dotted name, value]. */
export function* leaves(data, prefix = "") {
  for (const [name, value] of Object.entries(data)) {
    if (value && typeof value === "object" && !Array.isArray(value)) yield* leaves(value, `${prefix}${name}.`);
    else yield [prefix + name, value];
  }
}
