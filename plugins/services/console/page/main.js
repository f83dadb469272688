// Joins the parts of the page to the bus.

import { Bus } from "./bus.js";
import { byId, notify, setText } from "./dom.js";
import { drawMachine } from "./drawings.js";
import { Driving } from "./drive.js";
import { Forms } from "./forms.js";
import { Lease } from "./lease.js";
import { addCommand, addSafetyEvent, clearCommands, showFleet, showTelemetry } from "./lists.js";
import { Plan } from "./plan.js";
import { Plot } from "./plot.js";
import { Readings } from "./readings.js";
import { Repeater } from "./repeater.js";

const POLL_MS = 400;
const DRAW_MS = 150;

const bus = new Bus();
const lease = new Lease(bus);
const repeater = new Repeater(lease);
const driving = new Driving(repeater);
const forms = new Forms(bus, lease, repeater);
const plan = new Plan((args) => forms.send("goto", args));
const plot = new Plot();
const readings = new Map();
let vehicles = [];
let chosen = null;
let description = null;
let subscribed = "";
let describedAs = "";

const complain = (error) => notify(error.message);
const entry = () => vehicles.find((vehicle) => vehicle.name === chosen);

async function stop(op, vehicle) {
  const asked = bus.request(op, { vehicle });
  repeater.drop();
  const what = op === "estop" ? "E-stop" : "Stop";
  try {
    const { vehicles: reports, silent = [], reasons = {}, twins = {} } = await asked;
    const missed = Object.keys(reports).filter((name) => !reports[name].written && !reports[name].declined);
    missed.push(...silent.map((site) => `site ${site}${reasons[site] ? ` (${reasons[site]})` : ""}`));
    const [shared] = Object.values(twins);
    if (missed.length) notify(`${what} NOT CONFIRMED for ${missed.join(", ")}.`, { lasting: true });
    else if (shared) notify(`${what} sent, but ${shared}.`, { lasting: true });
    else notify(`${what} sent.`);
  } catch (error) {
    notify(`${what} NOT CONFIRMED: ${error.message}. Use the wired stop.`, { lasting: true });
  }
}

function choose(name) {
  if (name === chosen) return;
  repeater.drop();
  lease.release();
  [chosen, description, describedAs] = [name, null, ""];
  byId("vehicle").hidden = true;
  clearCommands();
  plot.clear();
  refresh().catch(complain);
}

/** Bring the subscriptions and the description up to date with the fleet and the choice. */
async function refresh() {
  showFleet(vehicles, chosen, choose);
  showControls();
  const name = chosen;
  const topics = vehicles.flatMap((vehicle) =>
    (vehicle.name === name ? ["safety", "command", "telemetry"] : ["safety", "telemetry/pose"])
      .map((subject) => `${vehicle.name}/${subject}/`));
  if (subscribed !== topics.join()) {
    await bus.request("subscribe", { topics });
    subscribed = topics.join();
  }
  // What a vehicle offers can change when its worker restarts or its link comes up.
  const version = `${entry()?.pid} ${entry()?.link}`;
  if (!entry()?.pid || describedAs === version) return;
  const [described, state] = await Promise.all(["describe", "state"].map((op) => bus.request(op, { vehicle: name })));
  if (name !== chosen || describedAs === version) return;
  describedAs = version;
  // By the gateway's clock, not the browser's. If that has been set back since, doubt means old.
  const now = state.t ?? Date.now() / 1000;
  for (const [report, { t, data, age: ageWhenSent = 0 }] of Object.entries(state.telemetry)) {
    const age = Math.abs(now - t) + ageWhenSent;
    readings.get(name).add(report, data, age);
    plot.add(report, data, age);
  }
  showVehicle(described);
}

function showVehicle(described) {
  if (JSON.stringify(described.commands) !== JSON.stringify(description?.commands)) {
    forms.offer(chosen, described.commands);
    driving.offer(described.commands);
    driving.enable(lease.vehicle === chosen);
  }
  description = described;
  plan.offer(description);
  setText(byId("vehicle-name"), chosen);
  const interlocks = Object.keys(description.interlocks).join(", ");
  setText(byId("vehicle-notes"), `${interlocks ? `Interlocks: ${interlocks}.` : "No interlocks."} ${description.notes}`);
  const onlyListens = Object.values(description.commands).every(({ kind }) => kind === "query");
  byId("lease").hidden = byId("stop").hidden = onlyListens;
  byId("vehicle").hidden = false;
}

function showControls() {
  const holder = entry()?.holder;
  const ours = lease.vehicle === chosen;
  setText(byId("lease"), ours ? "Release control" : holder ? "Take over" : "Take control");
  byId("lease").className = ours ? "" : holder ? "hazard" : "primary";
  byId("reset").disabled = !entry()?.estop;
}

function showConnection(problem, alarm) {
  const text = problem ?? alarm;
  setText(byId("connection"), text ?? "connected");
  byId("connection").title = text ?? "";
  byId("connection").className = `badge ${text ? "alarm" : "good"}`;
  document.body.classList.toggle("offline", Boolean(problem));
}

function troubleIn({ silent = [], reasons = {}, twins = {} }) {
  const [shared, failed] = [Object.keys(twins), Object.entries(reasons)];
  if (shared.length) return `gateways share the site name ${shared.join(", ")}`;
  if (failed.length) return failed[0].join(": ");
  return silent.length ? `no answer from ${silent.join(", ")}` : null;
}

async function poll() {
  try {
    const listing = await bus.request("vehicles");
    vehicles = listing.vehicles;
    showConnection(troubleIn(listing), listing.alarms?.[0]?.text);
    for (const { name } of vehicles) if (!readings.has(name)) readings.set(name, new Readings());
    if (!chosen && vehicles.length) choose(vehicles[0].name);
    else await refresh().catch(() => {}); // A worker that is restarting is asked again next time.
  } catch {
    showConnection("not connected");
  }
  setTimeout(poll, POLL_MS);
}

function onEvent(event) {
  const { vehicle, kind, name, data } = event;
  if (kind === "telemetry") {
    readings.get(vehicle)?.add(name, data);
    if (vehicle === chosen) plot.add(name, data);
  } else if (kind === "safety") {
    addSafetyEvent(event);
    if (vehicle === chosen && ["stop", "estop", "trip"].includes(data.event) && !data.reason.includes("not repeated")) {
      repeater.drop();
      forms.withdrawConfirmation();
    }
  } else if (kind === "command" && vehicle === chosen) {
    addCommand(event, (id) => lease.cancel(id).catch(complain));
    forms.onCommandEvent(data);
  }
}

function draw() {
  if (!description || document.hidden) return;
  plan.draw(chosen, readings);
  drawMachine(readings.get(chosen));
  plot.draw();
}

function logIn(token) {
  sessionStorage.token = bus.token = token;
  byId("login").hidden = true;
  bus.connect();
}

function nameOperator() {
  localStorage.operator = bus.client = byId("operator").value.trim() || "operator";
}

byId("estop").onpointerdown = () => stop("estop"); // On the press: a click waits for the release.
byId("estop").onclick = (event) => event.detail || stop("estop");
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop("estop"), true);
byId("stop").onclick = () => stop("stop", chosen);
byId("reset").onclick = () =>
  bus.promptly("reset", { vehicle: chosen, latch: entry().latch }).then(() => notify(""), complain);
byId("lease").onclick = () =>
  lease.vehicle ? lease.release() : lease.acquire(chosen, byId("lease").className === "hazard").catch(complain);
byId("login").onsubmit = (event) => {
  event.preventDefault();
  logIn(byId("token").value.trim());
};
byId("operator").value = localStorage.operator ?? "operator";
byId("operator").oninput = nameOperator;
// Nobody is watching a hidden tab, so it must not tell a vehicle that an operator is there.
document.addEventListener("visibilitychange", () => document.hidden && lease.release());
lease.onChange = () => {
  if (lease.vehicle && lease.vehicle !== chosen) return lease.release();
  repeater.drop();
  forms.withdrawConfirmation();
  driving.enable(Boolean(lease.vehicle));
  if (entry() && !lease.vehicle) entry().holder = null;
  showControls();
};
bus.on("event", onEvent);
bus.on("denied", () => (byId("login").hidden = false));
bus.on("close", () => {
  subscribed = describedAs = "";
  showConnection("not connected");
});

nameOperator();
logIn(sessionStorage.token ?? "");
poll();
setInterval(draw, DRAW_MS);
setInterval(() => description && showTelemetry(readings.get(chosen), description.telemetry), 2 * DRAW_MS);
