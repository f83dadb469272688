// Command forms and shortcut buttons, made from `describe`.

import { button, byId, el, limitsIn, show, withoutNull } from "./dom.js";
import { choicesOf, makeField } from "./fields.js";
import { askToSend, withdraw } from "./question.js";

const KINDS = { action: "Actions", setpoint: "Setpoints", query: "Queries" };
const EVERYDAY = ["arm", "disarm", "set_mode"];
const inWords = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

export class Forms {
  #bus;
  #leases;
  #repeater;
  #cameras;
  #vehicle;
  #commands = {};
  #notes = "";
  #awaited = null;
  #refused = false;

  constructor(bus, leases, repeater, cameras) {
    [this.#bus, this.#leases, this.#repeater, this.#cameras] = [bus, leases, repeater, cameras];
    byId("command-name").onchange = () => this.#build();
  }

  offer(vehicle, { commands, notes }) {
    [this.#vehicle, this.#commands, this.#notes, this.#awaited] = [vehicle, commands, notes, null];
    const groups = Object.entries(KINDS).map(([kind, label]) => {
      const names = Object.keys(commands).filter((name) => commands[name].kind === kind).sort();
      const options = names.map((value) =>
        el("option", { value }, value, commands[value].hazardous && " (hazardous)"));
      return options.length > 0 && el("optgroup", { label }, ...options);
    });
    // Nobody should find a command ready to send that they did not choose.
    byId("command-name").replaceChildren(el("option", { value: "" }, "Choose…"), ...groups.filter(Boolean));
    byId("command-panel").hidden = byId("commands-panel").hidden = !Object.keys(commands).length;
    byId("shortcuts").replaceChildren(...Object.keys(commands).map((name) => this.#shortcut(name)).filter(Boolean));
    this.#build();
  }

  /** Follow the command that was last sent from here. */
  onCommandEvent(data) {
    if (data.command && data.command === this.#awaited?.command) this.#report(this.#awaited.name, { ...this.#awaited, ...data });
  }

  /** The vehicle's state has changed, so its last refusal may no longer be true. */
  forgetRefusal() {
    if (this.#refused) this.#tell("");
  }

  /** Send an action or a query, asking first if the gateway wants it confirmed. */
  async #send(name, args, confirm) {
    const vehicle = this.#vehicle;
    withdraw(vehicle);
    this.#awaited = null;
    this.#tell("");
    try {
      const { moves = name === "goto", protective, protective_when: protectiveWhen } = this.#commands[name];
      const protects = protective || (protectiveWhen && Object.entries(protectiveWhen).every(([field, values]) => values.includes(String(args[field]).toLowerCase())));
      if (moves && !protects) this.#cameras.requireSight(vehicle);
      const sent = this.#commands[name].kind === "query"
        ? await this.#bus.request("command", { vehicle, name, args })
        : await this.#leases.command(vehicle, name, args, { confirm });
      if (vehicle !== this.#vehicle) return;
      this.#awaited = { name, command: sent.command, clamped: sent.clamped };
      this.#report(name, sent);
      byId("outcome").scrollIntoView({ block: "nearest" });
      // Its last event may have come before this reply did.
      const latest = !sent.final && await this.#bus.request("status", { vehicle, command: sent.command }).catch(() => null);
      if (latest?.final) this.onCommandEvent(latest);
    } catch (error) {
      if (vehicle !== this.#vehicle) return;
      if (error.code !== "confirm_required") return this.#refuse(name, error);
      if (await askToSend(vehicle, name, args)) this.#send(name, args, error.confirm);
    }
  }

  /** A button for an everyday action, with a list if it needs one choice. */
  #shortcut(name) {
    const { kind, summary, args: { properties = {}, required = [] } } = this.#commands[name];
    if (kind !== "action" || !EVERYDAY.includes(name) || required.length > 1) return null;
    if (!required.length) return Object.assign(button(inWords(name), () => this.#send(name, {})), { title: summary });
    const [field] = required;
    const choices = choicesOf(field, withoutNull(properties[field]), this.#notes);
    if (!choices) return null;
    const list = el("select", { required: true, ariaLabel: field },
      el("option", { value: "" }, `${field}…`), ...choices.map((each) => el("option", {}, String(each))));
    const onsubmit = (event) => {
      event.preventDefault();
      this.#send(name, { [field]: choices[list.selectedIndex - 1] });
      list.value = ""; // Left showing, it could be taken for the vehicle's state.
    };
    return el("form", { onsubmit }, list, el("button", { title: summary }, inWords(name)));
  }

  #build() {
    const name = byId("command-name").value;
    const command = this.#commands[name];
    this.#repeater.drop();
    this.#tell("");
    withdraw(this.#vehicle);
    if (!command) return byId("command-form").replaceChildren();
    const fields = Object.entries(command.args.properties ?? {}).map(([field, schema]) =>
      [field, makeField(field, schema, command.args.required?.includes(field) ?? false, this.#notes)]);
    const read = () => Object.fromEntries(fields.map(([field, { read }]) => [field, read()]));
    const submit = el("button", { className: "primary" }, command.kind === "query" ? "Ask" : "Send");
    const form = el("form", {},
      el("p", { className: "muted" }, command.summary),
      fields.length > 0 && el("div", { className: "fields" }, ...fields.map(([, { label }]) => label)),
      submit);
    form.onsubmit = (event) => {
      event.preventDefault();
      try {
        if (command.kind !== "setpoint") this.#send(name, read());
      } catch (error) {
        this.#refuse(name, error);
      }
    };
    if (command.kind === "setpoint") this.#makeHoldButton(submit, name, read);
    byId("command-form").replaceChildren(form);
  }

  #makeHoldButton(control, name, read) {
    Object.assign(control, { type: "button", textContent: "Hold to send", className: "primary hold" });
    let confirmedArgs = null;
    const press = () => {
      if (!control.form.reportValidity()) return;
      const args = read();
      if (this.#commands[name].hazardous && confirmedArgs !== JSON.stringify(args)) {
        return askToSend(this.#vehicle, name, args).then((yes) => (confirmedArgs = yes ? JSON.stringify(args) : null));
      }
      confirmedArgs = null;
      const report = (error, result, clamped) =>
        error ? this.#refuse(name, error) : this.#report(name, { status: "held", result, clamped });
      this.#repeater.hold(name, () => args, report, true);
    };
    control.onpointerdown = (event) => event.button || press();
    control.onkeydown = (event) => [" ", "Enter"].includes(event.key) && !event.repeat ? press() : undefined;
    const letGo = () => {
      this.#repeater.release(name);
      if (byId("outcome").textContent.startsWith(`${name} held`)) this.#tell("");
    };
    for (const end of ["pointerup", "pointerleave", "pointercancel", "keyup", "blur"]) control.addEventListener(end, letGo);
  }

  #report(name, { status, detail, result, clamped }) {
    const lines = result && typeof result === "object" && !Array.isArray(result)
      ? Object.entries(result).map(([field, value]) => `${field}: ${show(value)}`)
      : [result ?? null].filter((value) => value !== null).map(show);
    const failed = ["failed", "timed_out"].includes(status);
    this.#tell([`${name} ${status}${detail ? `: ${detail}` : ""}`, limitsIn(clamped), ...lines].filter(Boolean).join("\n"), failed);
  }

  #refuse(name, error) {
    this.#tell(`${name} refused: ${error.message}`, true);
    byId("outcome").scrollIntoView({ block: "nearest" });
  }

  #tell(text, refused = false) {
    this.#refused = refused;
    Object.assign(byId("outcome"), { textContent: text, className: refused ? "warn" : "" });
  }
}
