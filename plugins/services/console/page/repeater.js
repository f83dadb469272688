// Repeats a setpoint only while a control is held.

const PERIOD_MS = 80;

export class Repeater {
  #leases;
  #cameras;
  #vehicle = null;
  #held = null;
  #inFlight = false;
  #onDrop = [];

  constructor(leases, cameras) {
    [this.#leases, this.#cameras] = [leases, cameras];
    setInterval(() => this.#send(), PERIOD_MS);
    // In each of these the page may never learn that a key or a finger was lifted.
    for (const name of ["blur", "pagehide", "gamepaddisconnected", "contextmenu"]) {
      addEventListener(name, () => this.drop());
    }
    document.addEventListener("visibilitychange", () => this.drop());
  }

  /** The controls now belong to this vehicle. What was held for the last one does not carry over. */
  turnTo(vehicle) {
    this.drop();
    this.#vehicle = vehicle;
  }

  get holding() {
    return Boolean(this.#held);
  }

  /** Send `name` with the latest `args()` until `release`. `report` is told each outcome. */
  hold(name, args, report, confirmed = false) {
    if (this.#held?.name !== name) this.release();
    const fresh = !this.#held;
    this.#held = Object.assign(this.#held ?? {}, { vehicle: this.#vehicle, name, args, report, confirmed });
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
      this.#cameras.requireSight(held.vehicle);
      // Naming the one before lets the gateway refuse a repeat that has crossed someone's stop.
      const { args, command, clamped } = await this.#command(held, held.args(), held.last);
      held.last = command;
      if (this.#held === held) held.report(null, args, clamped);
    } catch (error) {
      if (error.code !== "expired" && this.#held === held) this.drop();
      if (held.vehicle === this.#vehicle) held.report(error);
    } finally {
      this.#inFlight = false;
    }
  }

  async #command(held, args, repeats) {
    try {
      return await this.#leases.command(held.vehicle, held.name, args, { repeats });
    } catch (error) {
      if (error.code !== "confirm_required" || !held.confirmed || this.#held !== held) throw error;
      return this.#leases.command(held.vehicle, held.name, args, { confirm: error.confirm, repeats });
    }
  }
}
