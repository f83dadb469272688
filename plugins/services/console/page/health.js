// Turns the listing, or the lack of one, into the connection's badge and the conditions that alarm.

import { byId, setText } from "./dom.js";
import { linkAlarm } from "./news.js";

export class Health {
  #alarms;
  #everConnected = false;
  #everUp = new Set();
  /** Undefined until the first listing has come, or failed to. */
  #problem;

  constructor(alarms) {
    this.#alarms = alarms;
  }

  listed(listing) {
    this.#everConnected = true;
    this.#problem = troubleIn(listing);
    const conditions = listing.vehicles.flatMap(({ name: vehicle, link, link_reason: reason, alarms = [] }) => {
      if (link === "up") this.#everUp.add(vehicle);
      // A link that is still coming up was not lost, so nobody need acknowledge its end.
      const down = link === "up" ? [] : [{ ...linkAlarm(reason), passing: !this.#everUp.has(vehicle) }];
      return [...down, ...alarms].map((alarm) => ({ ...alarm, vehicle }));
    });
    this.#alarms.hold("listing", [...conditions, ...(listing.alarms ?? []).map((alarm) => ({ ...alarm, vehicle: "gateway" }))]);
  }

  lost() {
    this.#problem = "not connected";
  }

  show(lag) {
    if (this.#problem === undefined) return;
    const problem = this.#problem ?? (lag.isBehind ? `${Math.round(lag.seconds)} s behind` : null);
    setText(byId("connection"), problem ?? (lag.isSlow ? `slow: ${lag.seconds.toFixed(1)} s` : "connected"));
    Object.assign(byId("connection"), { title: problem ?? "", className: `badge ${problem ? "alarm" : lag.isSlow ? "warn" : "good"}` });
    document.body.classList.toggle("offline", Boolean(problem));
    const alarm = { vehicle: "console", name: "connection", severity: "critical", text: problem, passing: !this.#everConnected || !this.#problem };
    this.#alarms.hold("connection", problem ? [alarm] : []);
  }
}

function troubleIn({ silent = [], reasons = {}, twins = {} }) {
  const [shared, failed] = [Object.keys(twins), Object.entries(reasons)];
  if (shared.length) return `gateways share the site name ${shared.join(", ")}`;
  if (failed.length) return failed[0].join(": ");
  return silent.length ? `no answer from ${silent.join(", ")}` : null;
}
