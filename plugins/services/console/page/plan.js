// The plan view: fences, tracks and headings, north up, in the chosen vehicle's own frame.

import { Sheet, fit, roundStep } from "./canvas.js";
import { byId, setText, show } from "./dom.js";

const METRES_PER_DEGREE = 111_195;
const NEARBY_M = 5000;

export class Plan {
  #canvas = byId("plan");
  #view = null;
  #zoom = 1;
  #target = null;
  #description = null;

  constructor(onGoto) {
    byId("zoom-in").onclick = () => (this.#zoom *= 1.6);
    byId("zoom-out").onclick = () => (this.#zoom /= 1.6);
    // A click only marks the place, so that a stray touch moves nothing.
    this.#canvas.onclick = ({ offsetX, offsetY }) => {
      if (!this.#view || !this.#description.commands.goto) return;
      this.#target = this.#view.toMetres([offsetX, offsetY]).map((metres) => Number(metres.toFixed(1)));
      setText(byId("go"), `Go to ${this.#target[0]} N, ${this.#target[1]} E`);
      byId("go").hidden = false;
    };
    byId("go").onclick = () => {
      byId("go").hidden = true;
      onGoto({ north: this.#target[0], east: this.#target[1] });
    };
  }

  offer(description) {
    [this.#description, this.#zoom, this.#target] = [description, 1, null];
    byId("go").hidden = true;
    const { pose, linkage, simulated_truth: truth } = description.telemetry;
    const fenced = Object.values(description.interlocks).some(({ zones }) => zones);
    const travels = ["goto", "drive", "velocity"].some((name) => name in description.commands);
    // A boom that stands in one place is better shown by its drawing.
    byId("plan-panel").hidden = !(pose ?? truth?.properties.north) || Boolean(linkage && !fenced && !travels);
    this.#canvas.style.cursor = description.commands.goto ? "crosshair" : "";
  }

  draw(name, fleet) {
    const sheet = new Sheet(this.#canvas);
    const { pose, track, latest } = fleet.get(name);
    this.#canvas.classList.toggle("stale", Boolean(pose?.stale));
    this.#view = null;
    setText(byId("plan-caption"), this.#caption(pose, latest));
    if (!pose) return sheet.message("No position yet");
    const here = [pose.data.north, pose.data.east];
    const zones = this.#zones(pose.data);
    const shown = [here, ...track, ...zones.flatMap((zone) => zone.rings[0])];
    const least = this.#description.telemetry.linkage ? 2 : 12;
    const view = (this.#view = fit(shown, sheet, least, this.#zoom, this.#zoom > 1.01 ? here : null));
    drawGrid(sheet, view);
    for (const { keep, rings } of zones) {
      const [ink, fill] = keep === "in" ? ["good", 0.06] : ["bad", 0.25];
      sheet.lines(rings.map((ring) => ring.map(view.toPixel)), ink, { width: 2, fill });
    }
    for (const [other, readings] of fleet) {
      const at = other !== name && readings.pose && place(readings.pose.data, pose.data);
      if (at && Math.hypot(at[0] - here[0], at[1] - here[1]) < NEARBY_M) drawOther(sheet, view, other, readings, at);
    }
    sheet.lines([track.map(view.toPixel)], "accent", { width: 1.5 });
    if (this.#target) sheet.dot(view.toPixel(this.#target), 6, "warn", false);
    sheet.vehicle(view.toPixel(here), pose.data.heading, "text");
  }

  #caption(pose, latest) {
    if (pose?.stale) return `stale: ${Math.round(pose.age)} s old`;
    if (pose && !latest.has("pose")) return "the simulator's true position";
    return this.#description.commands.goto && byId("go").hidden ? "click a place to go to" : "";
  }

  #zones(pose) {
    return Object.values(this.#description.interlocks).flatMap(({ frame, zones = [] }) => {
      if (frame !== "degrees") return zones;
      if (!Number.isFinite(pose.lat)) return [];
      const inMetres = (ring) => ring.map(([lat, lon]) => place({ lat, lon }, pose));
      return zones.map((zone) => ({ ...zone, rings: zone.rings.map(inMetres) }));
    });
  }
}

/** A position in degrees, in the frame of a pose. Good enough to draw, over a few kilometres. */
function place({ lat, lon }, pose) {
  if (![lat, lon, pose.lat, pose.lon].every(Number.isFinite)) return null;
  const east = (lon - pose.lon) * METRES_PER_DEGREE * Math.cos((lat * Math.PI) / 180);
  return [pose.north + (lat - pose.lat) * METRES_PER_DEGREE, pose.east + east];
}

function drawOther(sheet, view, name, { pose, track }, at) {
  const shift = ([north, east]) => [north - pose.data.north + at[0], east - pose.data.east + at[1]];
  const [x, y] = view.toPixel(at);
  sheet.lines([track.map(shift).map(view.toPixel)], "line");
  sheet.vehicle([x, y], pose.data.heading, pose.stale ? "line" : "muted");
  sheet.text(name, [x + 14, y + 16]);
}

function drawGrid(sheet, view) {
  const step = roundStep(55 / view.scale);
  const [top, left] = view.toMetres([0, 0]);
  const [bottom, right] = view.toMetres([sheet.width, sheet.height]);
  for (let north = Math.ceil(bottom / step) * step; north < top; north += step) {
    const y = view.toPixel([north, 0])[1];
    sheet.lines([[[0, y], [sheet.width, y]]], "line", { width: 0.6 });
    if (y > 30 && y < sheet.height - 18) sheet.text(show(north), [4, y - 3]);
  }
  for (let east = Math.ceil(left / step) * step; east < right; east += step) {
    const x = view.toPixel([0, east])[0];
    sheet.lines([[[x, 0], [x, sheet.height]]], "line", { width: 0.6 });
    sheet.text(show(east), [x + 3, sheet.height - 4]);
  }
  sheet.text("↑ north, in metres", [4, 14]);
}
