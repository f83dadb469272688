// Sending a stop, and the header's notice of what became of it.

import { byId, onPress, seconds, setText } from "./dom.js";

const NOTICE_MS = 5000;
const SEEN_WITHIN_S = 2;

export class Stops {
  #bus;
  #onStop;
  #timer;
  #doubt = null;
  /** When this page stopped each vehicle that has not been seen to stop yet. */
  #awaited = new Map();
  #namesAwaited = false;

  /** `onStop` is told the vehicle, or nothing for all of them, as each stop leaves. */
  constructor(bus, onStop) {
    [this.#bus, this.#onStop] = [bus, onStop];
    const estop = () => this.send("estop");
    onPress(byId("estop"), estop);
    addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && estop(), true);
    byId("dismiss").onclick = () => this.#show("");
  }

  async send(op, vehicle, reason) {
    const asked = this.#bus.request(op, { vehicle, reason });
    this.#onStop(vehicle);
    const what = op === "estop" ? "E-stop" : "Stop";
    try {
      const { vehicles: reports, silent = [], reasons = {}, twins = {} } = await asked;
      for (const name of Object.keys(reports)) this.#awaited.set(name, this.#awaited.get(name) ?? seconds());
      const missed = Object.keys(reports).filter((name) => !reports[name].written && !reports[name].declined);
      missed.push(...silent.map((site) => `site ${site}${reasons[site] ? ` (${reasons[site]})` : ""}`));
      const [shared] = Object.values(twins);
      if (missed.length) this.#show(`${what} NOT CONFIRMED for ${missed.join(", ")}.`, { op, missed });
      else if (shared) this.#show(`${what} sent, but ${shared}.`, { op });
      // One vehicle's stop does not answer a doubt about the others.
      else if (!this.#doubt || !vehicle || this.#doubt.vehicle === vehicle) this.#show(`${what} sent.`);
    } catch (error) {
      this.#show(`${what} NOT CONFIRMED: ${error.message}. Use the wired stop.`, { vehicle, missed: op === "stop" && vehicle ? [vehicle] : undefined });
    }
  }

  /** End the notice once a listing that was asked for after it shows that the missed have stopped. */
  review(vehicles, askedAt) {
    const hasStopped = (name) =>
      vehicles.some((each) => each.name === name && each.link === "up" && each.motion === "stopped");
    if (this.#doubt?.at < askedAt && this.#doubt.missed?.every(hasStopped)) this.#show("");
    for (const [name, at] of this.#awaited) {
      if (at < askedAt && vehicles.find((each) => each.name === name)?.motion !== "stopping") this.#awaited.delete(name);
    }
    const late = [...this.#awaited].filter(([, at]) => askedAt - at > SEEN_WITHIN_S).map(([name]) => name);
    if (this.#doubt || !(late.length || this.#namesAwaited)) return;
    // A stop that was written is not a vehicle that has stopped.
    this.#show(late.length ? `Stop sent. NOT YET SEEN TO STOP: ${late.length > 2 ? `${late.length} vehicles` : late.join(", ")}.` : "");
    this.#namesAwaited = late.length > 0;
    if (late.length) byId("notice").className = "lasting";
  }

  #show(text, doubt = null) {
    // A second doubt may hide the first, so then only the operator or a whole e-stop ends it.
    const narrower = this.#doubt && doubt && doubt.op !== "estop";
    this.#doubt = doubt && { ...(narrower ? {} : doubt), at: seconds() };
    this.#namesAwaited = false;
    setText(byId("notice"), text);
    byId("notice").className = doubt ? "lasting" : "";
    byId("dismiss").hidden = !doubt;
    clearTimeout(this.#timer);
    if (!doubt) this.#timer = setTimeout(() => setText(byId("notice"), ""), NOTICE_MS);
  }
}
