// Alarms. Each stays until it has both cleared and been acknowledged, and sounds until the latter.

import { button, byId, clockTime, el, fill, setText, span } from "./dom.js";
import { Siren } from "./siren.js";

const MAX_ALARMS = 100;
const keyOf = ({ vehicle, name }) => `${vehicle} ${name}`;

export class Alarms {
  #alarms = new Map();
  #siren = new Siren();
  /** The time of the last event that was acknowledged under each key, so that a reload spares it. */
  #acknowledged = new Map(JSON.parse(sessionStorage.acknowledged ?? "[]"));
  #shown = [];

  constructor() {
    byId("acknowledge-all").onclick = () => this.#acknowledge(this.#shown);
  }

  /** Something that is over as soon as it is told, such as a vehicle's text. */
  happened(alarm) {
    if (alarm.t <= this.#acknowledged.get(keyOf(alarm))) return;
    this.#put({ ...alarm, active: false, isNew: true });
  }

  /** A condition's event. It may have cleared before any listing shows it. */
  began(alarm) {
    const known = this.#alarms.get(keyOf(alarm));
    if (known?.active) Object.assign(known, { t: alarm.t, passing: false });
    else this.happened({ ...alarm, lasts: true });
  }

  /** All the conditions that hold now, as `source` knows them. A `passing` one may go unacknowledged. */
  hold(source, conditions) {
    const keys = new Set(conditions.map(keyOf));
    for (const [key, alarm] of this.#alarms) {
      if (alarm.source !== source || !alarm.active || keys.has(key)) continue;
      alarm.active = false;
      if (!alarm.isNew || alarm.passing) this.#alarms.delete(key);
    }
    for (const condition of conditions) {
      const known = this.#alarms.get(keyOf(condition));
      if (known?.active) Object.assign(known, { text: condition.text, passing: known.passing && condition.passing });
      else this.#put({ ...condition, t: known?.t, passing: condition.passing && !known, source, lasts: true, active: true, isNew: true });
    }
  }

  show() {
    const weight = ({ isNew, severity, active }) => 4 * isNew + 2 * (severity === "critical") + active;
    const alarms = (this.#shown = [...this.#alarms.values()].reverse().sort((a, b) => weight(b) - weight(a)));
    const fresh = alarms.filter(({ isNew }) => isNew);
    fill(byId("alarms"), alarms, () => alarms.map((alarm) => this.#row(alarm)));
    this.#siren.sound(fresh[0]?.severity);
    byId("alarm-panel").hidden = !alarms.length;
    byId("sound").hidden = !fresh.length || !this.#siren.muted;
    byId("acknowledge-all").hidden = fresh.length < 2;
    byId("alarm-tools").hidden = alarms.length < 2 && byId("sound").hidden;
    setText(byId("alarm-count"), alarms.length > 1 ? `${alarms.length} alarms` : "");
    document.title = `${fresh.length ? `(${fresh.length}) ` : ""}Vehicle gateway`;
  }

  #put(alarm) {
    this.#alarms.delete(keyOf(alarm));
    this.#alarms.set(keyOf(alarm), alarm);
    if (this.#alarms.size <= MAX_ALARMS) return;
    const over = [...this.#alarms.values()].filter(({ active }) => !active);
    const least = over.find(({ severity }) => severity !== "critical") ?? over[0];
    if (least) this.#alarms.delete(keyOf(least));
  }

  #acknowledge(alarms) {
    for (const alarm of alarms.map((each) => this.#alarms.get(keyOf(each))).filter(Boolean)) {
      alarm.isNew = false;
      if (!alarm.active) this.#alarms.delete(keyOf(alarm));
      if (alarm.t) this.#acknowledged.set(keyOf(alarm), alarm.t);
    }
    this.#acknowledged = new Map([...this.#acknowledged].sort((a, b) => a[1] - b[1]).slice(-5 * MAX_ALARMS));
    sessionStorage.acknowledged = JSON.stringify([...this.#acknowledged]);
    this.show();
  }

  #row(alarm) {
    const { t, vehicle, text, severity, active, lasts, isNew } = alarm;
    const state = lasts && span("muted", active ? (isNew ? "" : "acknowledged") : "cleared");
    return el("li", { className: `${severity === "critical" ? "critical" : ""} ${isNew ? "new" : ""}` },
      el("span", {}, el("b", {}, vehicle), " ", state, " ", text, " ", t && clockTime(t)),
      isNew && button("Acknowledge", () => this.#acknowledge([alarm])));
  }
}
