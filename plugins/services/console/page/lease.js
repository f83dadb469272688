// The page's hold on one vehicle. The page renews it, so it lapses if the page freezes.

import { Refusal } from "./bus.js";

const RENEW_MS = 400;
const MAX_DELAY_S = 0.5;
const seconds = () => performance.now() / 1000;

export class Lease {
  #bus;
  #token = null;
  #clockOffset = 0;
  vehicle = null;
  onChange = () => {};

  constructor(bus) {
    this.#bus = bus;
    bus.on("close", () => this.#forget());
    setInterval(() => this.#token && this.#ask("renew").catch(() => {}), RENEW_MS);
  }

  async acquire(vehicle, take) {
    this.release();
    const reply = await this.#bus.exchange("acquire", { vehicle, take });
    [this.vehicle, this.#token] = [vehicle, reply.result.lease];
    this.#clockOffset = reply.now - seconds();
    this.onChange();
  }

  release() {
    if (this.#token) this.#ask("release").catch(() => {});
    this.#forget();
  }

  command(name, args, confirm, repeats) {
    const expires = seconds() + this.#clockOffset + MAX_DELAY_S;
    return this.#ask("command", { name, args, confirm, repeats, expires });
  }

  cancel(command) {
    return this.#ask("cancel", { command });
  }

  async #ask(op, fields) {
    const lease = this.#token;
    if (!lease) throw new Refusal({ code: "no_lease", message: "take control first" });
    try {
      const reply = await this.#bus.exchange(op, { vehicle: this.vehicle, lease, ...fields });
      // A late reply makes the gateway's clock look slow, so the estimate only drifts down.
      if (lease === this.#token) this.#clockOffset = Math.max(this.#clockOffset - 0.001, reply.now - seconds());
      return reply.result;
    } catch (error) {
      if (error.code === "no_lease" && lease === this.#token) this.#forget();
      throw error;
    }
  }

  #forget() {
    this.vehicle = this.#token = null;
    this.onChange();
  }
}
