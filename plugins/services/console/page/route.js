// One vehicle's route: clicked out, checked by dry run, and sent as one `goto` after another.

import { Refusal } from "./bus.js";
import { limitsIn } from "./dom.js";
import { askToSend } from "./question.js";
import { fenceAcross } from "./scene.js";

const MAX_POINTS = 50;
const POLL_MS = 200;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Route {
  #vehicle;
  #parts;
  #checks = 0;
  #run = null;
  /** Those not yet reached, each {at, args, refusal, limits}. */
  points = [];
  /** "unchecked", "checking", "refused" or "passed". */
  verdict = "unchecked";
  /** How the last run ended, or how this one is going. */
  news = "";

  /** `scene()` gives the vehicle's present scene. */
  constructor(vehicle, { bus, leases, cameras, scene }) {
    [this.#vehicle, this.#parts] = [vehicle, { bus, leases, cameras, scene }];
  }

  get running() {
    return Boolean(this.#run);
  }

  /** A click only marks the place, so that a stray touch moves nothing. */
  add(place) {
    const { pose, frame } = this.#parts.scene();
    if (!pose || this.points.length >= MAX_POINTS) return;
    const at = place.map((metres) => Number(metres.toFixed(1)));
    const [lat, lon] = frame.toDegrees(at);
    this.keep([...this.points, { at, args: Number.isFinite(pose.data.north) ? { north: at[0], east: at[1] } : { lat, lon } }]);
  }

  keep(points) {
    if (this.running) return;
    [this.points, this.news] = [points, ""];
    this.check();
  }

  /** Resolves to whether every leg passed. */
  async check() {
    const [check, points] = [++this.#checks, this.points];
    this.verdict = points.length && this.#parts.leases.holds(this.#vehicle) ? "checking" : "unchecked";
    for (const point of points) point.refusal = point.limits = null;
    if (this.verdict === "unchecked") return false;
    for (const [index, point] of points.entries()) {
      const findings = await this.#checkLeg(points[index - 1], point);
      if (check !== this.#checks) return false;
      if (Object.assign(point, findings).refusal) break;
    }
    this.verdict = points.some(({ refusal }) => refusal) ? "refused" : "passed";
    return this.verdict === "passed";
  }

  async send() {
    if (this.running || this.verdict !== "passed") return;
    const run = (this.#run = {});
    this.news = "checking again";
    try {
      if (!(await this.check())) return this.#run === run && this.end("");
      while (this.#run === run && this.points.length) await this.#goToNext(run);
      if (this.#run === run) this.end("");
    } catch (error) {
      if (this.#run === run) this.end(error.message);
    }
  }

  /** Send no more of it. What is left stays on the map, and needs a new check and a new press. */
  end(why) {
    if (!this.#run) return;
    this.#run = null;
    this.news = why && `Route ended: ${why}.`;
    if (!why) return;
    this.#checks++;
    this.verdict = "unchecked";
  }

  /** A dry run starts from where the vehicle is, so for a later leg it tries the wrong line. The
   * leg itself is held against the drawn fences here, and the gateway judges it when it is sent. */
  async #checkLeg(before, { at, args }) {
    const { zones, place } = this.#parts.scene();
    const fence = before && fenceAcross(zones, before.at, at);
    if (fence) return { refusal: `${fence}: this leg would cross the fence` };
    try {
      const { clamped } = await this.#parts.leases.command(this.#vehicle, "goto", args, { dry_run: true });
      return { limits: limitsIn(clamped) };
    } catch (error) {
      const onlyTheShortCut = before && place && error.code === "interlock" && error.interlock === fenceAcross(zones, place, at);
      return onlyTheShortCut ? {} : { refusal: error.message };
    }
  }

  async #goToNext(run) {
    const [vehicle, { bus }] = [this.#vehicle, this.#parts];
    let job = await this.#sendLeg(run, this.points[0].args);
    run.last = job.command;
    while (!job.final && this.#run === run) {
      this.news = job.detail || "on its way";
      await pause(POLL_MS);
      job = await bus.request("status", { vehicle, command: run.last });
    }
    if (this.#run !== run) return;
    if (job.status !== "done") throw new Refusal({ message: job.detail || `goto ended as ${job.status}, with no word of arrival` });
    this.points = this.points.slice(1);
  }

  async #sendLeg(run, args, confirm) {
    const [vehicle, { leases, cameras }] = [this.#vehicle, this.#parts];
    cameras.requireSight(vehicle);
    try {
      // With `repeats`, the gateway itself refuses this leg if there was any stop since the last.
      return await leases.command(vehicle, "goto", args, { repeats: run.last, confirm });
    } catch (error) {
      if (error.code !== "confirm_required" || this.#run !== run) throw error;
      if (!(await askToSend(vehicle, "goto", args)) || this.#run !== run) throw new Refusal({ message: "goto was not confirmed" });
      return this.#sendLeg(run, args, error.confirm);
    }
  }
}
