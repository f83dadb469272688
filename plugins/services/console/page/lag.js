// How far the page is behind the console. A ping's answer waits in the same queues as the events.

import { seconds } from "./dom.js";

const PING_MS = 300;
const SLOW_S = 0.35;
const BEHIND_S = 1.5;
const TELEMETRY_EVERY_S = [0.05, 2];

export class Lag {
  #roundTrip = 0;
  #askedAt = null;
  #every = TELEMETRY_EVERY_S[0];

  constructor(bus) {
    bus.on("close", () => ([this.#roundTrip, this.#askedAt] = [0, null]));
    bus.on("pong", () => this.#answered());
    setInterval(() => {
      if (!bus.open || this.#askedAt !== null) return;
      this.#askedAt = seconds();
      bus.ping(this.#every);
    }, PING_MS);
  }

  get seconds() {
    return Math.max(this.#roundTrip, this.#askedAt === null ? 0 : seconds() - this.#askedAt);
  }

  /** Setpoints may expire on their way. */
  get isSlow() {
    return this.seconds > SLOW_S;
  }

  get isBehind() {
    return this.seconds > BEHIND_S;
  }

  /** Telemetry gives way, so that a narrow link still carries the stops and their answers. */
  #answered() {
    [this.#roundTrip, this.#askedAt] = [seconds() - this.#askedAt, null];
    const [least, most] = TELEMETRY_EVERY_S;
    this.#every = Math.min(most, Math.max(least, this.#every * (this.isSlow ? 2 + this.#roundTrip * 4 : 0.85)));
  }
}
