// Joins the parts of the page to the bus.

import { Alarms } from "./alarms.js";
import { Bus } from "./bus.js";
import { Cameras } from "./cameras.js";
import { Commands } from "./commands.js";
import { Control } from "./control.js";
import { byId, complain, setText } from "./dom.js";
import { drawMachine } from "./drawings.js";
import { Driving } from "./drive.js";
import { showFleet } from "./fleet.js";
import { Forms } from "./forms.js";
import { Health } from "./health.js";
import { Lag } from "./lag.js";
import { Leases } from "./leases.js";
import { logIn } from "./login.js";
import { News } from "./news.js";
import { Pictures } from "./pictures.js";
import { Plan } from "./plan.js";
import { Plot } from "./plot.js";
import { withdraw } from "./question.js";
import { Repeater } from "./repeater.js";
import { listenToRoutePanel, showRoutePanel } from "./route-panel.js";
import { Route } from "./route.js";
import { sceneOf } from "./scene.js";
import { arrangeTabs, arrangeViews, openTab } from "./stage.js";
import { Stops } from "./stops.js";
import { factsOf, showStrip } from "./strip.js";
import { showTelemetry } from "./telemetry.js";
import { Watch } from "./watch.js";

const DRAW_MS = 150;
const UNDESCRIBED = { commands: {}, telemetry: {}, interlocks: {}, notes: "" };

const bus = new Bus();
const stops = new Stops(bus, letGo); // First, so that the e-stop works whatever else fails to start.
logIn(bus);
const watch = new Watch(bus);
const leases = new Leases(bus);
const cameras = new Cameras(bus);
const repeater = new Repeater(leases, cameras);
const driving = new Driving(repeater);
const forms = new Forms(bus, leases, repeater, cameras);
const control = new Control(bus, leases, stops);
const commands = new Commands((vehicle, id) => leases.cancel(vehicle, id).catch(complain));
const alarms = new Alarms();
const lag = new Lag(bus);
const health = new Health(alarms);
const news = new News(alarms);
const pictures = new Pictures();
const plot = new Plot();
const routes = new Map();
const plan = new Plan(addToRoute);
let offered = { vehicle: null };
let situation = "";

const described = (name = watch.chosen) => watch.descriptions.get(name) ?? UNDESCRIBED;
const scene = (name = watch.chosen) => sceneOf(name, described(name), watch.readings);

function route(name = watch.chosen) {
  if (!routes.has(name)) routes.set(name, new Route(name, { bus, leases, cameras, scene: () => scene(name) }));
  return routes.get(name);
}

function addToRoute(place) {
  if (!described().commands.goto || repeater.holding) return;
  route().add(place);
  openTab("route");
}

/** End all that the page has going for a vehicle, or for all. Only a new decision starts it again. */
function letGo(vehicle, why = "a stop was sent") {
  if (!vehicle || vehicle === watch.chosen) repeater.drop();
  for (const [name, each] of routes) if (!vehicle || name === vehicle) each.end(why);
  withdraw(vehicle);
}

/** Looking changes nothing: leases, actions and routes go on. Only a held control is let go. */
function choose(name) {
  if (name === watch.chosen) return;
  repeater.turnTo(name);
  withdraw();
  watch.choose(name);
  commands.showOnly(name);
  plot.clear();
  showState();
  draw();
}

/** All that the operator acts on. It is kept apart from the drawing, which a plugin's data could break. */
function showState() {
  const { chosen, vehicles } = watch;
  const current = watch.current && !lag.isBehind;
  health.show(lag);
  const [entry, ours] = [watch.entry(), leases.holds(chosen)];
  cameras.watch(chosen, leases.vehicles);
  alarms.show();
  showFleet(vehicles, chosen, leases.vehicles, choose);
  byId("control").hidden = !entry;
  if (!chosen) return;
  offer(chosen, described());
  const hindrance = entry?.estop ? "the e-stop is latched" : entry?.link !== "up" ? "the link is down" : cameras.objection(chosen);
  driving.enable(!ours ? "Take control to drive." : hindrance && `No driving: ${hindrance}.`);
  if (!entry) return;
  control.show(vehicles, entry, watch.descriptions.get(chosen));
  showStrip(entry, watch.readings.get(chosen), ours, current);
  noticeChange(entry, ours);
}

function offer(vehicle, description) {
  if (vehicle === offered.vehicle && description === offered.description) return;
  const same = vehicle === offered.vehicle && JSON.stringify(description.commands) === JSON.stringify(offered.description.commands);
  offered = { vehicle, description };
  setText(byId("vehicle-notes"), description.notes);
  if (same) return; // A form that is being filled in stays.
  forms.offer(vehicle, description);
  driving.offer(vehicle, description.commands);
  byId("route-panel").hidden = !description.commands.goto;
  arrangeTabs();
}

/** A refusal is about the state that the vehicle was in. */
function noticeChange({ name, link, estop }, ours) {
  const facts = factsOf(watch.readings.get(name)).filter((fact) => fact.name !== "battery").map(({ text }) => text);
  const before = situation;
  situation = JSON.stringify([name, link, estop, ours, facts, cameras.objection(name)]);
  if (situation === before) return;
  driving.forgetRefusal();
  forms.forgetRefusal();
  if (!route().news) route().check(); // One that was ended waits for the operator.
}

function draw() {
  const { chosen } = watch;
  if (!chosen || document.hidden) return;
  const now = scene();
  const parts = [
    () => showRoutePanel(route(), now.place, leases.holds(chosen)),
    () => drawMachine(watch.readings.get(chosen)),
    () => pictures.draw(chosen),
    () => plan.draw(now, described(), { pictures: pictures.onTheGround(chosen), route: route().points }),
    () => arrangeViews(chosen),
    () => plot.draw(),
  ];
  for (const part of parts) {
    try {
      part();
    } catch (error) {
      reportError(error); // One view's fault must not freeze the others.
    }
  }
}

function noteReport({ vehicle, name, data, age }) {
  if (name === "picture") pictures.add(vehicle, data);
  else if (vehicle === watch.chosen) plot.add(name, data, age);
}

bus.on("event", (event) => {
  const { vehicle, kind, name, data } = event;
  const age = lag.seconds;
  if (kind === "safety" && ["stop", "estop", "trip"].includes(data.event)) {
    // The expiry that follows one press of a key must not end the next press.
    if (data.reason.includes("not repeated")) routes.get(vehicle)?.end(data.reason);
    else letGo(vehicle, data.reason);
  } else if (kind === "telemetry") {
    watch.readings.get(vehicle)?.add(name, data, age);
    noteReport({ ...event, age });
  } else if (kind === "command") {
    if (data.kind === "setpoint" && ["drive", "velocity"].includes(data.name)) routes.get(vehicle)?.end("it was driven by hand");
    forms.onCommandEvent(data);
    if (!data.dry_run) commands.add(event);
  }
  news.add(event);
});
watch.on("past", (events) => {
  news.recall(events);
  for (const event of events) if (event.kind === "command") commands.add(event);
});
watch.on("report", noteReport);
watch.on("lost", () => health.lost());
watch.on("setup", (setup) => {
  cameras.configure(setup.cameras);
  plan.useTiles(bus, setup.tiles);
});
watch.on("listing", (listing) => {
  health.listed(listing);
  stops.review(listing.vehicles, listing.askedAt);
  if (!watch.chosen && listing.vehicles.length) choose(listing.vehicles[0].name);
  showState();
});
leases.onChange = (vehicle, why) => {
  letGo(vehicle, why ?? "control was released");
  if (why) alarms.happened({ vehicle, name: "control", severity: "critical", text: `you lost control: ${why}` });
  if (watch.entry(vehicle) && !leases.holds(vehicle) && !why) watch.entry(vehicle).holder = null;
  showState();
};
cameras.onBlind = (vehicle, why) => {
  const driven = (vehicle === watch.chosen && repeater.holding) || route(vehicle).running || watch.entry(vehicle)?.motion === "commanded";
  if (!driven || !leases.holds(vehicle)) return;
  route(vehicle).end(why);
  stops.send("stop", vehicle, why);
  alarms.happened({ vehicle, name: "camera", severity: "critical", text: `driving ended: ${why}` });
};
listenToRoutePanel(route, () => stops.send("stop", watch.chosen));

setInterval(showState, DRAW_MS);
setInterval(draw, DRAW_MS);
setInterval(() => watch.chosen && !document.hidden && showTelemetry(watch.readings.get(watch.chosen), described().telemetry), 3 * DRAW_MS);
