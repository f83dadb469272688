// Camera video, pulled a frame at a time, so that no queue of old frames can form.

import { Refusal } from "./bus.js";
import { byId, el, seconds, setText, span } from "./dom.js";

const RETRY_MS = 500;

class Camera {
  #frame = "";
  #takenAt = -Infinity;
  #problem = "";
  #dated = false;
  #pulling = false;
  #canvas = el("canvas", { className: "photo", role: "img" });
  #age = span("age");
  #headline = span("");
  #detail = el("small");
  #cover = el("div", { className: "cover" }, this.#headline, this.#detail);
  wanted = false;

  constructor({ name, vehicle, max_age: maxAge, required }) {
    Object.assign(this, { name, vehicle, maxAge, required });
    this.view = el("section", { className: "view camera", ariaLabel: `Camera ${name}`, hidden: true },
      this.#canvas, this.#cover, el("div", { className: "caption" }, el("b", {}, name), this.#age));
  }

  get fresh() {
    return seconds() - this.#takenAt <= this.maxAge;
  }

  show() {
    const age = seconds() - this.#takenAt;
    this.#cover.hidden = this.fresh;
    setText(this.#age, Number.isFinite(age) ? `${this.#dated ? "" : "at least "}${age.toFixed(age < 10 ? 1 : 0)} s old` : "");
    setText(this.#headline, Number.isFinite(age) ? "PICTURE FROZEN" : "NO PICTURE");
    setText(this.#detail, this.#problem);
  }

  /** `beforeFrame` is called while the old frame still counts, so that no gap goes unnoticed. */
  async pull(bus, beforeFrame) {
    if (this.#pulling) return;
    this.#pulling = true;
    while (this.wanted) {
      const askedAt = seconds();
      try {
        await this.#pullFrame(bus, askedAt, beforeFrame);
      } catch (error) {
        this.#problem = error instanceof Refusal ? error.message : "no readable frame came from the console";
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS - 1000 * (seconds() - askedAt)));
      }
    }
    this.#pulling = false;
  }

  async #pullFrame(bus, askedAt, beforeFrame) {
    const response = await bus.get(`cameras/${encodeURIComponent(this.name)}?after=${this.#frame}`);
    if (response.status !== 200) throw new Refusal({ message: response.headers.get("X-Problem") ?? await response.text() });
    this.#frame = response.headers.get("X-Frame");
    const image = await createImageBitmap(await response.blob());
    beforeFrame();
    if (this.#canvas.width !== image.width || this.#canvas.height !== image.height) {
      Object.assign(this.#canvas, { width: image.width, height: image.height });
    }
    this.#canvas.getContext("2d").drawImage(image, 0, 0);
    image.close();
    // The page cannot tell the wait for a frame from a slow network, so all of it counts as age.
    [this.#takenAt, this.#problem] = [askedAt - parseFloat(response.headers.get("X-Age")), ""];
    this.#dated = response.headers.has("X-Dated");
    this.show();
  }
}

export class Cameras {
  #bus;
  #cameras = null;
  #setup = "";
  #sighted = new Set();
  /** Told the vehicle and the reason, when a camera that it requires ceases to be fresh. */
  onBlind = () => {};

  constructor(bus) {
    this.#bus = bus;
  }

  configure(setup) {
    if (JSON.stringify(setup) === this.#setup) return;
    for (const camera of this.#cameras ?? []) {
      camera.wanted = false;
      camera.view.remove();
    }
    [this.#cameras, this.#setup] = [setup.map((each) => new Camera(each)), JSON.stringify(setup)];
    // The first view is the large one, and what the operator must drive by should be that.
    for (const { view, required } of this.#cameras) byId(required ? "plan-panel" : "drawing-panel").before(view);
  }

  /** Why the vehicle may not be driven now, or null. */
  objection(vehicle) {
    if (!this.#cameras) return "the console has not yet said which cameras are required";
    const blind = this.#cameras.find((each) => each.required && each.vehicle === vehicle && !each.fresh);
    return blind ? `the camera ${blind.name} has no fresh picture` : null;
  }

  requireSight(vehicle) {
    const message = this.objection(vehicle);
    if (message) throw new Refusal({ code: "blind", message });
  }

  /** Show the chosen vehicle's cameras, and keep watching those that a held one requires. */
  watch(chosen, held) {
    for (const camera of this.#cameras ?? []) {
      camera.view.hidden = camera.vehicle !== chosen;
      camera.wanted = !document.hidden && (!camera.view.hidden || (camera.required && held.includes(camera.vehicle)));
      camera.show();
      camera.pull(this.#bus, () => this.#noticeBlindness());
    }
    this.#noticeBlindness();
    this.#sighted = new Set(held.filter((vehicle) => !this.objection(vehicle)));
  }

  #noticeBlindness() {
    for (const vehicle of this.#sighted) {
      const why = this.objection(vehicle);
      if (why && this.#sighted.delete(vehicle)) this.onBlind(vehicle, why);
    }
  }
}
