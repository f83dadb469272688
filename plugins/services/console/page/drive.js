// Driving by keyboard, touch and gamepad.

import { byId, el, setText, show } from "./dom.js";

const KEYS = {
  KeyW: [1, 0], KeyS: [-1, 0], KeyD: [0, 1], KeyA: [0, -1],
  ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowRight: [0, 1], ArrowLeft: [0, -1],
};
const FIELDS = "input, textarea, select";
const TEXT_FIELDS = "input:not(#effort), textarea, select";
const LEFT_BUMPER = 4;
const DEAD_BAND = 0.12;
const FULL_SPEED_M_S = 2;
const FULL_TURN_DEG_S = 30;
const clamp = (value) => Math.max(-1, Math.min(1, value));

export class Driving {
  #repeater;
  #command = null;
  #enabled = false;
  #keys = new Set();
  #touch = null;
  #stick = null;
  #bumperWasUp = false;
  #holding = false;

  constructor(repeater) {
    this.#repeater = repeater;
    repeater.onDrop(() => {
      this.#keys.clear();
      this.#touch = this.#stick = null;
      this.#bumperWasUp = false;
      this.#update();
    });
    this.#listenToKeys();
    this.#listenToPad();
    setInterval(() => this.#readGamepad(), 40);
    byId("effort").oninput = () => this.#showEffort();
    byId("drive-by").onchange = () => {
      repeater.drop();
      this.#command = byId("drive-by").value;
      this.#showEffort();
    };
  }

  offer(commands) {
    const names = ["velocity", "drive"].filter((name) => name in commands);
    [this.#command] = names;
    byId("drive-by").replaceChildren(...names.map((value) => el("option", { value }, `by ${value}`)));
    byId("drive-by").hidden = names.length < 2;
    byId("drive-panel").hidden = !this.#command;
    this.#showEffort();
  }

  enable(enabled) {
    this.#enabled = enabled && Boolean(this.#command);
    byId("drive").classList.toggle("idle", !this.#enabled);
    this.#tell(enabled ? "Ready." : "Take control to drive.");
  }

  #listenToKeys() {
    addEventListener("keydown", (event) => {
      const typing = event.target.matches(event.code.startsWith("Arrow") ? FIELDS : TEXT_FIELDS);
      if (event.ctrlKey || event.metaKey || event.altKey) return this.#repeater.drop();
      if (!(event.code in KEYS) || typing || !this.#enabled) return;
      event.preventDefault();
      if (!event.repeat) this.#keys.add(event.code); // A key that is still down restarts nothing.
      this.#update();
    });
    addEventListener("keyup", (event) => this.#keys.delete(event.code) && this.#update());
  }

  #listenToPad() {
    const pad = byId("pad");
    const follow = (event) => {
      const box = pad.getBoundingClientRect();
      const forward = 1 - (2 * (event.clientY - box.top)) / box.height;
      const turn = (2 * (event.clientX - box.left)) / box.width - 1;
      this.#touch = { id: event.pointerId, value: [forward, turn] };
      this.#update();
    };
    pad.onpointerdown = (event) => {
      if (!this.#enabled || event.button) return;
      pad.setPointerCapture(event.pointerId);
      follow(event);
    };
    pad.onpointermove = (event) => this.#touch?.id === event.pointerId && follow(event);
    pad.onpointerup = pad.onpointercancel = pad.onlostpointercapture = () => {
      this.#touch = null;
      this.#update();
    };
  }

  #readGamepad() {
    const gamepad = [...(navigator.getGamepads?.() ?? [])].find((each) => each?.mapping === "standard");
    const attended = gamepad && this.#enabled && document.hasFocus() && !document.hidden;
    const pressed = attended && gamepad.buttons[LEFT_BUMPER].pressed;
    if (!pressed) this.#bumperWasUp = Boolean(attended);
    const before = this.#stick;
    this.#stick = pressed && this.#bumperWasUp ? [-gamepad.axes[1], gamepad.axes[0]] : null;
    if (before || this.#stick) this.#update();
  }

  #input() {
    const analogue = this.#touch?.value ?? this.#stick;
    if (analogue) return analogue.map((value) => (Math.abs(value) < DEAD_BAND ? 0 : clamp(value)));
    if (!this.#keys.size) return null;
    return [0, 1].map((axis) => clamp([...this.#keys].reduce((sum, key) => sum + KEYS[key][axis], 0)));
  }

  #args([forward, turn]) {
    const effort = byId("effort").valueAsNumber;
    if (this.#command === "drive") return { forward: forward * effort, turn: turn * effort };
    return { forward: forward * effort * FULL_SPEED_M_S, yaw_rate: turn * effort * FULL_TURN_DEG_S };
  }

  #update() {
    const input = this.#input();
    const [forward, turn] = input ?? [0, 0];
    byId("knob").style.translate = `${turn * 40}px ${-forward * 40}px`;
    if (input) {
      const report = (error, args) => this.#tell(error ? error.message : show(args), error);
      this.#repeater.hold(this.#command, () => this.#args(input), report);
    } else if (this.#holding) {
      this.#repeater.release();
      this.#tell("Ready.");
    }
    this.#holding = Boolean(input);
  }

  #showEffort() {
    const { forward, yaw_rate: turn } = this.#args([1, 1]);
    const limit = turn ? `${show(forward)} m/s and ${show(turn)} deg/s` : `${Math.round(forward * 100)}% effort`;
    setText(byId("effort-label"), `Up to ${limit}`);
  }

  #tell(text, isError) {
    setText(byId("drive-state"), text);
    byId("drive-state").className = isError ? "warn" : "";
  }
}
