// A live plot of any one numeric value.

import { Sheet, roundStep } from "./canvas.js";
import { byId, el, seconds, show } from "./dom.js";
import { leaves } from "./readings.js";

const WINDOW_S = 30;
const GAP_S = 3;
const LEFT = 56;

export class Plot {
  #select = byId("plot-field");
  #known = new Set();
  #samples = [];
  #chosen = false;

  constructor() {
    this.#select.onchange = () => ([this.#samples, this.#chosen] = [[], true]);
  }

  clear() {
    [this.#known, this.#samples, this.#chosen] = [new Set(), [], false];
    this.#select.replaceChildren();
  }

  add(name, data, age = 0) {
    for (const [field, value] of leaves(data, `${name}.`)) {
      if (typeof value !== "number") continue;
      if (!this.#known.has(field)) this.#offer(field);
      if (field === this.#select.value) this.#samples.push([seconds() - age, value]);
    }
    while (this.#samples[0]?.[0] < seconds() - WINDOW_S) this.#samples.shift();
  }

  draw() {
    if (!byId("plot-panel").open) return;
    const sheet = new Sheet(byId("plot"));
    if (!this.#samples.length) return sheet.message("No recent values");
    const values = this.#samples.map(([, value]) => value);
    const step = roundStep((Math.max(...values) - Math.min(...values)) / 3 || 1);
    const low = Math.floor(Math.min(...values) / step) * step;
    const steps = Math.max(1, Math.ceil((Math.max(...values) - low) / step));
    const y = (value) => sheet.height - 24 - ((value - low) / (steps * step)) * (sheet.height - 36);
    const x = (at) => sheet.width - 8 - ((seconds() - at) / WINDOW_S) * (sheet.width - LEFT - 8);
    for (let count = 0; count <= steps; count++) {
      const level = low + count * step;
      sheet.lines([[[LEFT, y(level)], [sheet.width, y(level)]]], "line", { width: 0.6 });
      sheet.text(show(level), [LEFT - 6, y(level) + 4], "muted", "right");
    }
    const runs = [];
    this.#samples.forEach(([at, value], index) => {
      if (!index || at - this.#samples[index - 1][0] > GAP_S) runs.push([[x(at) - 1, y(value)]]);
      runs.at(-1).push([x(at), y(value)]);
    });
    sheet.lines(runs, "accent", { width: 2 });
    sheet.text(`${WINDOW_S} s ago`, [LEFT, sheet.height - 6]);
    sheet.text(`latest: ${show(values.at(-1))}`, [sheet.width - 8, sheet.height - 6], "text", "right");
  }

  #offer(field) {
    this.#known.add(field);
    this.#select.append(el("option", { value: field }, field));
    if (!this.#chosen && /^(pose|simulated_truth)\.speed$/.test(field)) {
      [this.#select.value, this.#samples, this.#chosen] = [field, [], field === "pose.speed"];
    }
  }
}
