// Decides which events matter: those go to the log, and the gravest also raise an alarm.

import { byId, clockTime, el, span } from "./dom.js";

const MAX_ROWS = 200;
const MAX_REMEMBERED = 2000;
const GRAVE_TEXTS = ["emergency", "alert", "critical", "error"];
const GRAVE_EVENTS = { trip: "warning", lapsed: "warning", revoked: "warning", rescue: "critical" };
const TONES = {
  estop: "bad", trip: "bad", rescue: "bad", stop_unconfirmed: "bad", moving_unbidden: "bad",
  stop: "warn", warning: "warn", expired: "warn", lapsed: "warn", taken: "warn", revoked: "warn", stopped: "good",
};

export class News {
  #alarms;
  #seen = new Set();
  #links = new Map();
  #pushing = new Set();
  /** Vehicles whose latest stop only followed a control that was let go. */
  #lettingGo = new Set();

  constructor(alarms) {
    this.#alarms = alarms;
  }

  /** The console's recent events, some of which may have come live too. */
  recall(events) {
    for (const event of events) this.add(event, true);
  }

  add(event, past = false) {
    const { vehicle, kind, name, data } = event;
    if (kind === "command") return this.#noteSetpoint(vehicle, data);
    if (kind === "link" && !past) {
      // A link's state is told each second, and how it was first found is no change.
      const before = this.#links.get(vehicle) ?? data.link;
      this.#links.set(vehicle, data.link);
      if (before === data.link) return;
    }
    if ((kind === "telemetry" && name !== "text") || !this.#isNew(event)) return;
    if (kind === "safety") this.#safety(event);
    else if (kind === "link") this.#link(event, past);
    else if (kind === "alarm") this.#alarm(event);
    else if (kind === "telemetry") this.#text(event);
    else if (kind === "restart") this.#restart(event);
  }

  #isNew({ topic, t, seq }) {
    const key = `${topic} ${t} ${seq}`;
    if (this.#seen.has(key)) return false;
    if (this.#seen.size >= MAX_REMEMBERED) this.#seen.delete(this.#seen.values().next().value);
    return this.#seen.add(key);
  }

  #noteSetpoint(vehicle, { kind, name, args }) {
    if (kind !== "setpoint" || !args) return;
    const pushes = Object.values(args).some((value) => typeof value === "number" && value !== 0);
    this.#pushing[pushes ? "add" : "delete"](`${vehicle} ${name}`);
  }

  #safety(event) {
    const { t, vehicle, data: { event: what, reason, name, interlock } } = event;
    // A setpoint at rest expires after every drive, and a stop follows. One that was pushing is news.
    const unrepeated = reason.includes("not repeated");
    if (what === "expired" && unrepeated && !this.#pushing.delete(`${vehicle} ${name}`)) return this.#lettingGo.add(vehicle);
    if (this.#lettingGo.has(vehicle) && (what === "stopped" || (what === "stop" && unrepeated))) return;
    if (["stop", "estop", "trip", "expired", "stop_unconfirmed"].includes(what)) this.#lettingGo.delete(vehicle);
    const text = interlock && !reason.includes(interlock) ? `${interlock}: ${reason}` : reason;
    log(event, what.replace("_", " "), TONES[what] ?? "muted", text);
    const severity = GRAVE_EVENTS[what];
    if (severity) this.#alarms.happened({ t, vehicle, severity, name: ["lapsed", "revoked"].includes(what) ? "lease" : what, text });
  }

  #link(event, past) {
    const { t, vehicle, data: { link, reason, frames } } = event;
    log(event, `link ${link}`, link === "up" ? "good" : "bad", reason);
    const onlyStarting = past && frames === 0;
    if (link !== "up" && !onlyStarting && !reason.endsWith("it left in good order")) this.#alarms.began({ t, vehicle, ...linkAlarm(reason) });
  }

  #alarm(event) {
    const { t, vehicle, data } = event;
    log(event, data.active ? "alarm" : "cleared", data.active ? "bad" : "good", data.text);
    if (data.active) this.#alarms.began({ ...data, t, vehicle });
  }

  #text(event) {
    const { t, vehicle, data: { severity, text } } = event;
    const grave = GRAVE_TEXTS.includes(severity);
    if (grave || severity === "warning") log(event, severity, grave ? "bad" : "warn", String(text));
    if (grave) this.#alarms.happened({ t, vehicle, severity: "critical", name: `text ${text}`, text: String(text) });
  }

  #restart(event) {
    const { t, vehicle, data: { name, reason } } = event;
    log(event, "restart", "bad", `${name}: ${reason}`);
    this.#alarms.happened({ t, vehicle, severity: "warning", name: `restart ${name}`, text: `${name} was restarted: ${reason}` });
  }
}

export const linkAlarm = (reason) => ({ name: "link", severity: "critical", text: `link down: ${reason}` });

function log({ t, vehicle }, what, tone, text) {
  const list = byId("safety");
  const row = el("li", {}, clockTime(t), " ", el("b", {}, vehicle), " ", span(`badge ${tone}`, what), " ", text);
  row.dataset.t = t;
  list.insertBefore(row, [...list.children].find((each) => each.dataset.t <= t) ?? null);
  if (list.children.length > MAX_ROWS) list.lastChild.remove();
}
