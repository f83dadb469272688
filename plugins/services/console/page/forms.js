// Command forms, made from `describe`. Confirmation is in the page: a dialog would block the e-stop.

import { byId, el, show } from "./dom.js";
import { makeField } from "./fields.js";

const KINDS = { action: "Actions", setpoint: "Setpoints", query: "Queries" };

export class Forms {
  #bus;
  #lease;
  #repeater;
  #vehicle;
  #commands = {};
  #outcome = el("div", { className: "outcome", role: "status" });
  #confirmation = el("div");
  #awaited = null;

  constructor(bus, lease, repeater) {
    [this.#bus, this.#lease, this.#repeater] = [bus, lease, repeater];
    byId("command-name").onchange = () => this.#build();
  }

  offer(vehicle, commands) {
    [this.#vehicle, this.#commands] = [vehicle, commands];
    const groups = Object.entries(KINDS).map(([kind, label]) => {
      const names = Object.keys(commands).filter((name) => commands[name].kind === kind);
      const options = names.map((value) =>
        el("option", { value }, value, commands[value].hazardous && " (hazardous)"));
      return options.length > 0 && el("optgroup", { label }, ...options);
    });
    byId("command-name").replaceChildren(...groups.filter(Boolean));
    // Nobody should find a hazardous command ready to send.
    const harmless = [...byId("command-name").options].find(({ value }) => !commands[value].hazardous);
    byId("command-name").value = harmless?.value ?? "";
    byId("command-panel").hidden = !Object.keys(commands).length;
    this.#build();
  }

  /** Follow the command that was last sent from here. */
  onCommandEvent(data) {
    if (data.command === this.#awaited) this.#report(null, data);
  }

  withdrawConfirmation() {
    this.#confirmation.replaceChildren();
  }

  /** Send an action or a query, asking first if the gateway wants it confirmed. */
  async send(name, args, confirm) {
    this.withdrawConfirmation();
    try {
      const sent = this.#commands[name].kind === "query"
        ? await this.#bus.request("command", { vehicle: this.#vehicle, name, args })
        : await this.#lease.command(name, args, confirm);
      this.#awaited = sent.command;
      this.#report(null, sent);
    } catch (error) {
      if (error.code !== "confirm_required") return this.#report(error);
      this.#askToConfirm(name, args, () => this.send(name, args, error.confirm));
    }
  }

  #build() {
    const name = byId("command-name").value;
    const command = this.#commands[name];
    this.#repeater.drop();
    this.#outcome.replaceChildren();
    this.withdrawConfirmation();
    if (!command) return byId("command-form").replaceChildren();
    const fields = Object.entries(command.args.properties ?? {}).map(([field, schema]) =>
      [field, makeField(field, schema, command.args.required?.includes(field) ?? false)]);
    const read = () => Object.fromEntries(fields.map(([field, { read }]) => [field, read()]));
    const button = el("button", { className: "primary" }, command.kind === "query" ? "Ask" : "Send");
    const form = el("form", {},
      el("p", { className: "muted" }, command.summary),
      fields.length > 0 && el("div", { className: "fields" }, ...fields.map(([, { label }]) => label)),
      button);
    form.onsubmit = (event) => {
      event.preventDefault();
      try {
        if (command.kind !== "setpoint") this.send(name, read());
      } catch (error) {
        this.#report(error);
      }
    };
    if (command.kind === "setpoint") this.#makeHoldButton(button, name, read);
    byId("command-form").replaceChildren(form, this.#confirmation, this.#outcome);
  }

  #makeHoldButton(button, name, read) {
    Object.assign(button, { type: "button", textContent: "Hold to send", className: "primary hold" });
    let confirmedArgs = null;
    const press = () => {
      if (!button.form.reportValidity()) return;
      const args = read();
      if (this.#commands[name].hazardous && confirmedArgs !== JSON.stringify(args)) {
        return this.#askToConfirm(name, args, () => {
          confirmedArgs = JSON.stringify(args);
          this.withdrawConfirmation();
        });
      }
      confirmedArgs = null;
      const report = (error, applied) => this.#report(error, { status: "held", result: applied });
      this.#repeater.hold(name, () => args, report, true);
    };
    button.onpointerdown = (event) => event.button || press();
    button.onkeydown = (event) => [" ", "Enter"].includes(event.key) && !event.repeat ? press() : undefined;
    for (const end of ["pointerup", "pointerleave", "pointercancel", "keyup", "blur"]) {
      button.addEventListener(end, () => this.#repeater.release(name));
    }
  }

  #askToConfirm(name, args, onConfirm) {
    const cancel = el("button", { onclick: () => this.withdrawConfirmation() }, "Cancel");
    const confirm = el("button", { className: "hazard", onclick: onConfirm }, `Confirm ${name}`);
    const given = show(JSON.parse(JSON.stringify(args)));
    const question = `${name} is hazardous. Send it to ${this.#vehicle}${given && ` with ${given}`}?`;
    this.#outcome.replaceChildren();
    this.#confirmation.replaceChildren(el("div", { className: "confirm", role: "alert" },
      el("p", {}, question), el("div", { className: "buttons" }, cancel, confirm)));
    cancel.focus(); // A second press of Enter must not confirm.
  }

  #report(error, { status, detail, result } = {}) {
    const lines = result && typeof result === "object" && !Array.isArray(result)
      ? Object.entries(result).map(([name, value]) => `${name}: ${show(value)}`)
      : [result ?? null].filter((value) => value !== null).map(show);
    this.#outcome.textContent = error?.message ?? [[status, detail].filter(Boolean).join(": "), ...lines].join("\n");
    this.#outcome.classList.toggle("warn", Boolean(error) || ["failed", "timed_out"].includes(status));
  }
}
