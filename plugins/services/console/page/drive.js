// Driving by keyboard, touch and gamepad.

import { byId, el, limitsIn, seconds, setText, show } from "./dom.js";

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
const NEWS_LASTS_S = 10;
const FIRST_EFFORT = 0.4;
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
  #settings = new Map();
  #own = {};
  #objection = null;
  #news = null;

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
    byId("effort").oninput = () => {
      this.#own.effort = byId("effort").valueAsNumber;
      this.#showEffort();
    };
    byId("effort").onpointerup = () => byId("effort").blur(); // Or the arrows would change it, and not drive.
    byId("drive-by").onchange = () => {
      repeater.drop();
      this.#own.command = this.#command = byId("drive-by").value;
      byId("drive-by").blur(); // Or the keys would go on choosing from the list.
      this.#showEffort();
    };
  }

  offer(vehicle, commands) {
    // Full effort on a toy must not carry over to a heavy machine.
    if (!this.#settings.has(vehicle)) this.#settings.set(vehicle, { effort: FIRST_EFFORT });
    this.#own = this.#settings.get(vehicle);
    const names = ["velocity", "drive"].filter((name) => name in commands);
    this.#command = names.includes(this.#own.command) ? this.#own.command : names[0];
    this.#news = null;
    byId("effort").value = this.#own.effort;
    byId("drive-by").replaceChildren(...names.map((value) => el("option", { value }, `by ${value}`)));
    byId("drive-by").value = this.#command;
    byId("drive-by").hidden = names.length < 2;
    byId("drive-panel").hidden = !this.#command;
    this.#showEffort();
  }

  /** `objection` is why the controls do nothing, or null. */
  enable(objection) {
    const enabled = !objection && Boolean(this.#command);
    if (this.#enabled && !enabled) this.#repeater.drop();
    if (objection) this.#news = null; // Or it would be back once the objection has gone.
    [this.#enabled, this.#objection] = [enabled, objection];
    byId("drive").classList.toggle("idle", !enabled);
    this.#showState();
  }

  /** The vehicle's state has changed, so its last refusal may no longer be true. */
  forgetRefusal() {
    this.#tell(null);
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
    const { effort } = this.#own;
    if (this.#command === "drive") return { forward: forward * effort, turn: turn * effort };
    return { forward: forward * effort * FULL_SPEED_M_S, yaw_rate: turn * effort * FULL_TURN_DEG_S };
  }

  #update() {
    const input = this.#input();
    const [forward, turn] = input ?? [0, 0];
    byId("knob").style.translate = `${turn * 40}px ${-forward * 40}px`;
    if (input) {
      const report = (error, args, clamped) => this.#tell(error?.message ?? limitsIn(clamped) ?? show(args), error ?? clamped);
      this.#repeater.hold(this.#command, () => this.#args(input), report);
    } else if (this.#holding) {
      this.#repeater.release();
      this.#tell(null);
    }
    this.#holding = Boolean(input);
  }

  #showEffort() {
    const { forward, yaw_rate: turn } = this.#args([1, 1]);
    const limit = turn ? `${show(forward)} m/s, ${show(turn)}°/s` : `${Math.round(forward * 100)}% effort`;
    setText(byId("effort-label"), `Up to ${limit}`);
  }

  #tell(text, isWarning) {
    this.#news = text && { text, isWarning, at: seconds() };
    this.#showState();
  }

  #showState() {
    const news = this.#news?.at > seconds() - NEWS_LASTS_S ? this.#news : null;
    setText(byId("drive-state"), this.#objection ?? news?.text ?? "Ready.");
    byId("drive-state").className = news?.isWarning && !this.#objection ? "warn" : "";
  }
}
