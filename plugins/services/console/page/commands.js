// The commands that were sent to each vehicle, by anyone, and what became of them.

import { button, byId, clockTime, el, limitsIn, show, span } from "./dom.js";

const MAX_ROWS = 200;
const TONES = { done: "good", failed: "bad", timed_out: "bad", refused: "warn", cancelled: "warn" };

export class Commands {
  #rows = new Map();
  #vehicle = null;
  #onCancel;

  constructor(onCancel) {
    this.#onCancel = onCancel;
  }

  showOnly(vehicle) {
    this.#vehicle = vehicle;
    for (const entry of this.#rows.values()) entry.row.hidden = entry.vehicle !== vehicle;
  }

  add({ t, vehicle, data }) {
    // Being asked to confirm is no refusal, and neither driving nor a query is news.
    if (data.status === "refused" ? data.code === "confirm_required" : data.kind !== "action") return;
    // Like refusals share one row.
    const entry = this.#entry(`${vehicle} ${data.command ?? `${data.name} ${data.code}`}`, vehicle, data.command);
    if (entry.t > t || (entry.t === t && !data.command)) return;
    if (!entry.row.isConnected || !data.command) byId("commands").prepend(entry.row);
    Object.assign(entry, { t, args: data.args ?? entry.args, limits: limitsIn(data.clamped) ?? entry.limits });
    entry.cancel.hidden = data.final;
    const progress = !data.final && data.progress !== null && el("progress", { value: data.progress });
    entry.summary.replaceChildren(el("span", {},
      clockTime(t), " ", el("b", {}, data.name), " ", show(entry.args ?? {}).slice(0, 120), " ",
      span(`badge ${TONES[data.status] ?? ""}`, data.status), " ", progress, " ",
      span("muted", [data.detail, entry.limits, data.client && `by ${data.client}`].filter(Boolean).join(" · "))));
  }

  #entry(key, vehicle, command) {
    if (this.#rows.has(key)) return this.#rows.get(key);
    if (this.#rows.size >= MAX_ROWS) {
      const [oldest] = this.#rows.keys();
      this.#rows.get(oldest).row.remove();
      this.#rows.delete(oldest);
    }
    const [summary, cancel] = [el("span"), button("Cancel", () => this.#onCancel(vehicle, command), "small")];
    const row = el("li", { hidden: vehicle !== this.#vehicle }, cancel, summary);
    return this.#rows.set(key, { vehicle, summary, cancel, row }).get(key);
  }
}
