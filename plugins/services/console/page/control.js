// The chosen vehicle's buttons: taking control, stopping, and resetting e-stops.

import { button, byId, complain, el, onPress, setText } from "./dom.js";
import { ask } from "./question.js";

export class Control {
  #bus;
  #leases;
  #vehicles = [];
  #entry;

  constructor(bus, leases, stops) {
    [this.#bus, this.#leases] = [bus, leases];
    onPress(byId("stop"), () => stops.send("stop", this.#entry.name));
    byId("lease").onclick = () => this.#takeOrRelease().catch(complain);
    byId("reset").onclick = () => this.#reset();
  }

  /** `description` is undefined until the vehicle's worker has answered. */
  show(vehicles, entry, description) {
    [this.#vehicles, this.#entry] = [vehicles, entry];
    const ours = this.#leases.holds(entry.name);
    const onlyListens = description && Object.values(description.commands).every(({ kind }) => kind === "query");
    const interlocks = Object.keys(description?.interlocks ?? {}).join(", ");
    const guards = onlyListens ? "only listens" : interlocks ? `interlocks: ${interlocks}` : "no interlocks";
    setText(byId("vehicle-name"), entry.name);
    setText(byId("vehicle-kind"), [entry.type !== entry.name && entry.type, description && guards].filter(Boolean).join(" · "));
    setText(byId("lease"), ours ? "Release control" : entry.holder ? "Take over" : "Take control");
    byId("lease").className = ours ? "" : entry.holder ? "hazard" : "primary";
    byId("lease").hidden = byId("stop").hidden = Boolean(onlyListens) && !ours;
    byId("reset").disabled = !vehicles.some(({ estop }) => estop);
  }

  async #takeOrRelease() {
    const { name, holder } = this.#entry;
    if (this.#leases.holds(name)) return this.#leases.release(name);
    const question = `${holder} has control of ${name}. Taking over stops it, and ends what they were doing.`;
    if (holder && !(await ask(question, "Confirm takeover"))) return;
    // What was confirmed was taking it from this holder. From anyone else, the gateway says `busy`.
    const now = this.#vehicles.find((each) => each.name === name)?.holder;
    await this.#leases.acquire(name, Boolean(holder) && now === holder);
  }

  async #reset() {
    // Each latch is the one that the operator sees now, so an e-stop that comes later stays.
    const latched = this.#vehicles.filter(({ estop }) => estop).map(({ name, latch }) =>
      ({ name, latch, box: el("input", { type: "checkbox", checked: name === this.#entry.name }) }));
    const all = latched.length > 1 && button("Choose all", () => latched.forEach(({ box }) => (box.checked = true)));
    const choices = el("div", { className: "scroll" },
      ...latched.map(({ name, box }) => el("label", { className: "inline" }, box, name)), all);
    const question = "Reset the e-stop of these vehicles? Check first that everyone is clear of them.";
    if (!(await ask(question, "Confirm reset", { choices }))) return;
    const chosen = latched.filter(({ box }) => box.checked);
    const failures = await Promise.all(chosen.map(({ name, latch }) =>
      this.#bus.promptly("reset", { vehicle: name, latch }).then(() => null, ({ message }) => `${name} was not reset: ${message}.`)));
    const message = chosen.length ? failures.filter(Boolean).join(" ") : "No vehicle was chosen, so none was reset.";
    if (message) complain({ message });
  }
}
