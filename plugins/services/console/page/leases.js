// The page's holds on vehicles. The page renews them, so they lapse if the page freezes.

import { Refusal } from "./bus.js";

const RENEW_MS = 400;

export class Leases {
  #bus;
  #tokens = new Map();
  /** Told the vehicle, and why its lease was lost if the operator did not give it up. */
  onChange = () => {};

  constructor(bus) {
    this.#bus = bus;
    bus.on("close", () => this.vehicles.forEach((vehicle) => this.#forget(vehicle, "the connection was lost")));
    setInterval(() => this.vehicles.forEach((vehicle) => this.#ask(vehicle, "renew").catch(() => {})), RENEW_MS);
    // Nobody is watching a hidden tab, so it must not tell a vehicle that an operator is there.
    document.addEventListener("visibilitychange", () => this.#releaseIfHidden());
  }

  get vehicles() {
    return [...this.#tokens.keys()];
  }

  holds(vehicle) {
    return this.#tokens.has(vehicle);
  }

  async acquire(vehicle, take) {
    const { lease } = await this.#bus.promptly("acquire", { vehicle, take });
    this.#tokens.set(vehicle, lease);
    this.onChange(vehicle);
    this.#releaseIfHidden();
  }

  release(vehicle, why) {
    this.#ask(vehicle, "release").catch(() => {});
    this.#forget(vehicle, why);
  }

  /** `fields` are further fields of the request, such as `confirm`. */
  command(vehicle, name, args, fields) {
    return this.#ask(vehicle, "command", { name, args, ...fields });
  }

  cancel(vehicle, command) {
    return this.#ask(vehicle, "cancel", { command });
  }

  #releaseIfHidden() {
    if (document.hidden) this.vehicles.forEach((vehicle) => this.release(vehicle, "this page was hidden"));
  }

  async #ask(vehicle, op, fields) {
    const lease = this.#tokens.get(vehicle);
    if (!lease) throw new Refusal({ code: "no_lease", message: "take control first" });
    try {
      const request = { vehicle, lease, ...fields };
      return await (fields ? this.#bus.promptly(op, request) : this.#bus.request(op, request));
    } catch (error) {
      const gone = ["no_lease", "unknown_vehicle"].includes(error.code);
      if (gone && lease === this.#tokens.get(vehicle)) this.#forget(vehicle, error.message.replace(/^lease: /, ""));
      throw error;
    }
  }

  #forget(vehicle, why) {
    if (this.#tokens.delete(vehicle)) this.onChange(vehicle, why);
  }
}
