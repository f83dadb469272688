// Keeps the page's knowledge up to date: the listing, the subscriptions and the descriptions.

import { withTopicRead } from "./bus.js";
import { seconds } from "./dom.js";
import { Readings } from "./readings.js";

const POLL_MS = 400;
const FIGURES_LAST_S = 5;
const OF_EVERY_VEHICLE = ["safety", "alarm", "link", "command"];
const REPORTS_OF_EVERY_VEHICLE = ["pose", "text", "ranges", "picture"];

/** Emits "listing", "lost", "setup", "past" for the events from before, and "report" from `state`. */
export class Watch extends EventTarget {
  #bus;
  #subscribed = "";
  #caughtUp = "";
  #describedAt = -Infinity;
  #hasSetup = false;
  #hasPast = false;
  #refreshing = false;
  #texts = new Map();
  vehicles = [];
  /** Whether `vehicles` is the answer to the latest poll. */
  current = false;
  chosen = null;
  readings = new Map();
  descriptions = new Map();

  constructor(bus) {
    super();
    this.#bus = bus;
    bus.on("close", () => {
      this.#subscribed = this.#caughtUp = "";
      this.#hasSetup = this.#hasPast = this.current = false;
      this.#emit("lost");
    });
    // Only the newest of each telemetry is sent, so one text can hide another. The past has both.
    bus.on("event", ({ topic, name, seq }) => {
      if (name !== "text") return;
      if (seq !== (this.#texts.get(topic) ?? 0) + 1) this.#hasPast = false;
      this.#texts.set(topic, seq);
    });
    bus.on("open", () => this.#list());
    this.#poll();
  }

  on(name, listener) {
    this.addEventListener(name, (event) => listener(event.detail));
  }

  entry(name = this.chosen) {
    return this.vehicles.find((vehicle) => vehicle.name === name);
  }

  choose(name) {
    [this.chosen, this.#caughtUp] = [name, ""];
    this.#refresh();
  }

  async #poll() {
    if (this.#bus.open) await this.#list();
    setTimeout(() => this.#poll(), POLL_MS);
  }

  async #list() {
    const askedAt = seconds();
    const listing = await this.#bus.request("vehicles").catch(() => null);
    this.current = Boolean(listing);
    if (!listing) return this.#emit("lost");
    this.vehicles = listing.vehicles;
    for (const { name } of this.vehicles) if (!this.readings.has(name)) this.readings.set(name, new Readings());
    this.#emit("listing", { ...listing, askedAt });
    this.#refresh();
  }

  /** It does not hold up the listing. What fails, as when a worker is restarting, is asked again. */
  async #refresh() {
    if (this.#refreshing) return;
    this.#refreshing = true;
    const name = this.chosen;
    await Promise.allSettled([this.#readSetup(), this.#subscribe().then(() => Promise.allSettled([this.#readPast(), this.#describe(name)]))]);
    this.#refreshing = false;
    if (name !== this.chosen) this.#refresh();
  }

  async #readSetup() {
    if (this.#hasSetup) return;
    this.#emit("setup", await (await this.#bus.get("setup")).json());
    this.#hasSetup = true;
  }

  async #subscribe() {
    const topics = this.vehicles.flatMap(({ name }) => {
      const reports = name === this.chosen ? ["telemetry"] : REPORTS_OF_EVERY_VEHICLE.map((each) => `telemetry/${each}`);
      return [...OF_EVERY_VEHICLE, ...reports].map((subject) => `${name}/${subject}/`);
    });
    topics.push("gateway/alarm/", "gateway/restart/");
    if (this.#subscribed === topics.join()) return;
    await this.#bus.request("subscribe", { topics });
    this.#subscribed = topics.join();
  }

  async #readPast() {
    if (this.#hasPast) return;
    this.#hasPast = true; // Before asking, so that a gap found meanwhile asks again.
    const past = await this.#bus.request("recent").catch(() => null);
    if (past) this.#emit("past", past.events.map(withTopicRead));
    else this.#hasPast = false;
  }

  async #describe(name) {
    const { pid, link } = this.entry(name) ?? {};
    // What a vehicle offers can change when its worker restarts or its link comes up. An interlock's
    // figures can change at any time, as it learns the vehicle.
    const version = `${name} ${pid} ${link}`;
    const guarded = Object.keys(this.descriptions.get(name)?.interlocks ?? {}).length;
    if (!pid || (this.#caughtUp === version && !(guarded && seconds() - this.#describedAt > FIGURES_LAST_S))) return;
    this.descriptions.set(name, await this.#bus.request("describe", { vehicle: name }));
    this.#describedAt = seconds();
    if (this.#caughtUp === version) return;
    const state = await this.#bus.request("state", { vehicle: name });
    // By the gateway's clock, not the browser's. If that has been set back since, doubt means old.
    const now = state.t ?? Date.now() / 1000;
    for (const [report, { t, data, age: ageWhenSent = 0 }] of Object.entries(state.telemetry)) {
      const age = Math.abs(now - t) + ageWhenSent;
      this.readings.get(name).catchUp(report, data, age);
      this.#emit("report", { vehicle: name, name: report, data, age });
    }
    this.#caughtUp = version;
  }

  #emit(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }
}
