// Repeats a setpoint only while a control is held.

const PERIOD_MS = 80;

export class Repeater {
  #lease;
  #held = null;
  #inFlight = false;
  #onDrop = [];

  constructor(lease) {
    this.#lease = lease;
    setInterval(() => this.#send(), PERIOD_MS);
    // In each of these the page may never learn that a key or a finger was lifted.
    for (const name of ["blur", "pagehide", "gamepaddisconnected", "contextmenu"]) {
      addEventListener(name, () => this.drop());
    }
    document.addEventListener("visibilitychange", () => this.drop());
  }

  /** Send `name` with the latest `args()` until `release`. `report` is told each outcome. */
  hold(name, args, report, confirmed = false) {
    if (this.#held?.name !== name) this.release();
    const fresh = !this.#held;
    this.#held = Object.assign(this.#held ?? {}, { name, args, report, confirmed });
    if (fresh) this.#send();
  }

  /** Bring the held setpoint to rest; with `name`, only if it is that one. */
  release(name) {
    const held = this.#held;
    if (!held || (name && name !== held.name)) return;
    this.#held = null;
    this.#command(held, {}).catch(() => {});
  }

  /** Let go of every control. Each must be pressed anew before anything moves. */
  drop() {
    this.release();
    for (const listener of this.#onDrop) listener();
  }

  onDrop(listener) {
    this.#onDrop.push(listener);
  }

  async #send() {
    const held = this.#held;
    if (!held || this.#inFlight) return;
    this.#inFlight = true;
    try {
      // Naming the one before lets the gateway refuse a repeat that has crossed someone's stop.
      const { args, command } = await this.#command(held, held.args(), held.last);
      held.last = command;
      if (this.#held) held.report(null, args);
    } catch (error) {
      if (error.code !== "expired" && this.#held === held) this.drop();
      held.report(error);
    } finally {
      this.#inFlight = false;
    }
  }

  async #command(held, args, repeats) {
    try {
      return await this.#lease.command(held.name, args, undefined, repeats);
    } catch (error) {
      if (error.code !== "confirm_required" || !held.confirmed || this.#held !== held) throw error;
      return this.#lease.command(held.name, args, error.confirm, repeats);
    }
  }
}
