// The page's lists: the fleet, telemetry, commands and safety events.

import { byId, clockTime, el, show, span, withoutNull } from "./dom.js";
import { leaves } from "./readings.js";

const MAX_ROWS = 60;
const TONES = {
  done: "good", failed: "bad", timed_out: "bad", refused: "warn", cancelled: "warn",
  estop: "bad", trip: "bad", rescue: "bad", stop: "warn", warning: "warn",
  stopped: "good", stop_unconfirmed: "bad", moving_unbidden: "bad",
};
const cards = new Map();
const commandRows = new Map();

export function showFleet(vehicles, chosen, onChoose) {
  for (const [name, card] of cards) {
    if (vehicles.some((vehicle) => vehicle.name === name)) continue;
    card.remove();
    cards.delete(name);
  }
  for (const vehicle of vehicles) {
    if (!cards.has(vehicle.name)) {
      const card = el("button", { className: "card", onclick: () => onChoose(vehicle.name) });
      card.dataset.vehicle = vehicle.name;
      cards.set(vehicle.name, byId("fleet").appendChild(card));
    }
    fillCard(cards.get(vehicle.name), vehicle, vehicle.name === chosen);
  }
}

function fillCard(card, { name, type, link, link_reason: why, estop, holder, motion, alarms, last_stop: stop }, chosen) {
  card.ariaCurrent = chosen;
  const note = alarms?.[0]?.text ?? (link === "up" ? stop && `Last stop: ${stop}` : why);
  // Left alone while unchanged, so that a click is never lost to a redraw.
  const facts = JSON.stringify([type, link, estop, holder, motion, note]);
  if (card.dataset.facts === facts) return;
  card.dataset.facts = facts;
  card.title = note ?? "";
  card.replaceChildren(
    el("span", {}, el("b", {}, name), " ", name !== type && span("muted", type)),
    el("span", { className: "badges" },
      span(`badge ${link === "up" ? "good" : "bad"}`, `link ${link}`),
      estop && span("badge alarm", "E-STOP"),
      motion === "stopping" && span("badge bad", "not seen to stop"),
      holder && span("badge warn", `held by ${holder}`)),
    span("why muted", note));
}

export function showTelemetry(readings, schemas) {
  const rank = (name) => (name === "pose" ? 0 : name.startsWith("simulated_") ? 2 : 1);
  const reports = [...readings.latest].sort(([a], [b]) => rank(a) - rank(b)).map(([name, reading]) => {
    const values = [...leaves(reading.data)].slice(0, 60).map(([field, value]) => {
      const unit = value !== null && withoutNull(schemas[name]?.properties?.[field]).unit;
      const isDegrees = ["lat", "lon"].includes(field) && value % 1;
      const number = isDegrees ? value.toFixed(7) : show(value).slice(0, 200) || "–";
      const text = unit ? `${number} ${unit}` : number;
      const className = field.length + text.length > 28 ? "long" : "";
      return el("span", { className, title: text }, el("i", {}, field), text);
    });
    return el("div", { className: reading.stale ? "report stale" : "report" },
      el("b", {}, name), " ", reading.stale && span("badge warn", `stale: ${Math.round(reading.age)} s old`),
      el("div", { className: "values" }, ...values));
  });
  byId("telemetry").replaceChildren(...reports);
}

export function clearCommands() {
  commandRows.clear();
  byId("commands").replaceChildren();
}

export function addCommand({ t, data }, onCancel) {
  // A stream of setpoints, queries or like refusals shares one row.
  const key = data.kind === "action" ? data.command : `${data.name} ${data.code}`;
  if (!commandRows.has(key)) {
    const cancel = el("button", { onclick: () => onCancel(data.command) }, "Cancel");
    const summary = el("span");
    commandRows.set(key, { summary, cancel, row: el("li", {}, summary, " ", cancel) });
  }
  const entry = commandRows.get(key);
  if (!entry.row.isConnected || data.kind !== "action") byId("commands").prepend(entry.row);
  entry.args = data.args ?? entry.args;
  entry.cancel.hidden = data.final || data.kind !== "action";
  const progress = !data.final && data.progress !== null && el("progress", { value: data.progress });
  entry.summary.replaceChildren(el("span", {},
    clockTime(t), " ", el("b", {}, data.name), " ", show(entry.args ?? {}).slice(0, 120), " ",
    span(`badge ${TONES[data.status] ?? ""}`, data.status), " ", progress, " ",
    span("muted", [data.detail, data.client && `by ${data.client}`].filter(Boolean).join(" · "))));
  if (commandRows.size > MAX_ROWS) {
    const oldest = byId("commands").lastChild;
    commandRows.delete([...commandRows].find(([, { row }]) => row === oldest)[0]);
    oldest.remove();
  }
}

export function addSafetyEvent({ t, vehicle, data }) {
  const list = byId("safety");
  list.prepend(el("li", {}, clockTime(t), el("b", {}, vehicle),
    span(`badge ${TONES[data.event] ?? "muted"}`, data.event), span("", data.reason)));
  if (list.children.length > MAX_ROWS) list.lastChild.remove();
}
