// The status strip. Facts are found by their names in the telemetry, whatever the vehicle.

import { byId, el, fill } from "./dom.js";

const MOTION_TONES = { commanded: "warn", stopping: "loud", stopped: "good", stop_sent: "warn" };
const FACTS = {
  armed: ({ armed }) => typeof armed === "boolean" && (armed ? ["armed", "warn"] : ["disarmed", ""]),
  mode: ({ mode }) => typeof mode === "string" && [mode, ""],
  battery: ({ voltage, remaining }, report) => report === "battery" && [charge(voltage, remaining), remaining !== null && remaining < 20 ? "bad" : ""],
  fix: ({ fix, valid, quality }, report) => {
    const has = report === "fix" ? valid : fix;
    return typeof has === "boolean" && (has ? [String(quality ?? "yes"), "good"] : ["none", "bad"]);
  },
};

function charge(voltage, remaining) {
  if (Number.isFinite(remaining)) return `${Math.round(remaining)}%`;
  return Number.isFinite(voltage) ? `${voltage.toFixed(1)} V` : "unknown";
}

/** Each fact that the vehicle reports, as {name, text, tone, stale}. */
export function factsOf(readings) {
  const reports = [...readings.latest].filter(([report]) => !report.startsWith("simulated_"));
  reports.sort(([a], [b]) => (b === "status") - (a === "status"));
  return Object.entries(FACTS).flatMap(([name, read]) => {
    const [report, reading] = reports.find(([each, { data }]) => read(data, each)) ?? [];
    if (!reading) return [];
    const [text, tone] = read(reading.data, report);
    return [{ name, text, tone, stale: reading.stale }];
  });
}

/** When the listing is not `current`, all that it says is marked as old. */
export function showStrip({ link, motion = "unknown", estop, holder }, readings, ours, current) {
  const stale = !current;
  const facts = [
    { name: "link", text: link, tone: link === "up" ? "good" : "loud", stale },
    { name: "motion", text: motion.replace("_", " "), tone: MOTION_TONES[motion] ?? "", stale },
    ...factsOf(readings),
    { name: "holder", text: ours ? "you" : holder ?? "nobody", tone: ours ? "good" : holder ? "warn" : "", stale },
    ...(estop ? [{ name: "e-stop", text: "latched", tone: "loud", stale }] : []),
  ];
  fill(byId("strip"), facts, () => facts.map(({ name, text, tone, stale: old }) => {
    const cell = el("div", { className: old ? "stale" : tone, title: text }, el("dt", {}, name, old && " ?"), el("dd", {}, text));
    cell.dataset.fact = name;
    return cell;
  }));
}
