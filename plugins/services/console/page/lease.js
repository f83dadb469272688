// The page's hold on one vehicle. The page renews it, so it lapses if the page freezes.

import { Refusal } from "./bus.js";

const RENEW_MS = 400;

export class Lease {
  #bus;
  #token = null;
  vehicle = null;
  onChange = () => {};

  constructor(bus) {
    this.#bus = bus;
    bus.on("close", () => this.#forget());
    setInterval(() => this.#token && this.#ask("renew").catch(() => {}), RENEW_MS);
  }

  async acquire(vehicle, take) {
    this.release();
    const { lease } = await this.#bus.promptly("acquire", { vehicle, take });
    [this.vehicle, this.#token] = [vehicle, lease];
    this.onChange();
  }

  release() {
    if (this.#token) this.#ask("release").catch(() => {});
    this.#forget();
  }

  command(name, args, confirm, repeats) {
    return this.#ask("command", { name, args, confirm, repeats });
  }

  cancel(command) {
    return this.#ask("cancel", { command });
  }

  async #ask(op, fields) {
    const lease = this.#token;
    if (!lease) throw new Refusal({ code: "no_lease", message: "take control first" });
    try {
      const request = { vehicle: this.vehicle, lease, ...fields };
      return await (fields ? this.#bus.promptly(op, request) : this.#bus.request(op, request));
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
