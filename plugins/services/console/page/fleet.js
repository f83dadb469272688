// A card for each vehicle, and the warning about any that has not been seen to stop.

import { byId, el, fill, setText, span } from "./dom.js";

const cards = new Map();

export function showFleet(vehicles, chosen, held, onChoose) {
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
    cards.get(vehicle.name).ariaCurrent = vehicle.name === chosen;
    fillCard(cards.get(vehicle.name), vehicle, held.includes(vehicle.name));
  }
  const stopping = vehicles.filter(({ motion }) => motion === "stopping").map(({ name }) => name);
  const more = stopping.length > 4 ? ` and ${stopping.length - 4} more` : "";
  byId("stopping").hidden = !stopping.length;
  setText(byId("stopping"), stopping.length ? `STOPPING, not yet seen to stop: ${stopping.slice(0, 4).join(", ")}${more}` : "");
}

function fillCard(card, { name, type, link, estop, holder, motion }, ours) {
  fill(card, [type, link, estop, holder, motion, ours], () => [
    el("span", {}, el("b", {}, name), " ", name !== type && span("muted", type)),
    el("span", { className: "badges" },
      span(`badge ${link === "up" ? "well" : "bad"}`, `link ${link}`),
      estop && span("badge alarm", "E-STOP"),
      motion === "commanded" && span("badge warn", "commanded"),
      motion === "stopping" && span("badge alarm", "stopping"),
      ours ? span("badge good", "yours") : holder && span("badge holder warn", `held by ${holder}`))]);
}
