// The map, north up. Leaflet pans, zooms and lays the tiles; the grid is under them, the scene above.

import { Sheet, colour } from "./canvas.js";
import { button, byId, fill, setText } from "./dom.js";
import { layerInk, paintGrid, paintScene } from "./painting.js";
import { makeTiles } from "./tiles.js";

const LEAST_SPAN_M = 12;

export class Plan {
  #map;
  #tiles = null;
  #tileSetup = "null";
  #scene = null;
  #extras = null;
  #hiddenLayers = new Set();
  /** "fit" keeps everything in view, "follow" keeps the vehicle central, and "free" is the operator's. */
  #mode = "fit";
  #fitted = "";
  #placing = false;

  /** `onClick` is told a place in metres. */
  constructor(onClick) {
    // The arrow keys drive, and an animated zoom would leave the canvases behind.
    this.#map = L.map("plan", {
      keyboard: false, zoomControl: false, attributionControl: false, doubleClickZoom: false, boxZoom: false,
      zoomAnimation: false, fadeAnimation: false, trackResize: false, zoomSnap: 0, minZoom: 3, maxZoom: 26,
    }).setView([0, 0], 20);
    this.#map.on("click", ({ latlng }) => this.#scene?.place && onClick(this.#scene.frame.toMetres([latlng.lat, latlng.lng])));
    this.#map.on("dragstart", () => (this.#mode = "free"));
    this.#map.on("zoomstart", () => !this.#placing && this.#mode === "fit" && (this.#mode = "free"));
    this.#map.on("move zoom", () => this.#placing || this.#paint());
    byId("zoom-in").onclick = () => this.#map.zoomIn(1);
    byId("zoom-out").onclick = () => this.#map.zoomOut(1);
    byId("fit").onclick = () => ([this.#mode, this.#fitted] = ["fit", ""]);
    byId("follow").onclick = () => (this.#mode = this.#mode === "follow" ? "free" : "follow");
  }

  useTiles(bus, setup) {
    if (JSON.stringify(setup) === this.#tileSetup) return this.#tiles?.redraw();
    this.#tiles?.remove();
    [this.#tiles, this.#tileSetup] = [setup && makeTiles(bus, setup), JSON.stringify(setup)];
    setText(byId("attribution"), setup?.attribution ?? "");
  }

  /** `pictures` are those with corners, and `route` is its points. */
  draw(scene, description, { pictures, route }) {
    const { pose, linkage, simulated_truth: truth } = description.telemetry;
    const travels = ["goto", "drive", "velocity"].some((name) => name in description.commands);
    // A boom that stands in one place is better shown by its drawing.
    const located = (pose ?? truth?.properties?.north ?? scene.place) && (!linkage || travels || scene.zones.length);
    byId("plan-panel").hidden = !(located || scene.layers.length || pictures.length);
    if (scene.name !== this.#scene?.name || scene.frame.onEarth !== this.#scene.frame.onEarth) {
      [this.#mode, this.#fitted] = ["fit", ""];
      this.#hiddenLayers.clear();
    }
    [this.#scene, this.#extras] = [scene, { pictures, route, hiddenLayers: this.#hiddenLayers }];
    if (!byId("plan").clientHeight) return;
    this.#showLegend("goto" in description.commands);
    this.#placing = true;
    this.#place();
    this.#placing = false;
    const tiled = Boolean(this.#tiles) && scene.frame.onEarth;
    if (this.#tiles) tiled ? this.#tiles.addTo(this.#map) : this.#tiles.remove();
    byId("attribution").hidden = !tiled;
    this.#paint();
  }

  #place() {
    const [map, scene, { clientWidth: width, clientHeight: height }] = [this.#map, this.#scene, byId("plan")];
    if (!map.getSize().equals([width, height])) map.invalidateSize({ animate: false });
    if (this.#mode === "follow" && scene.place) map.panTo(scene.frame.toDegrees(scene.place), { animate: false });
    if (this.#mode !== "fit") return;
    const points = [
      ...(scene.place ? [scene.place] : []), ...scene.track, ...scene.zones.flatMap(({ rings }) => rings[0]),
      ...scene.layers.flatMap(([, shapes]) => shapes.flatMap((shape) => shape.points)),
      ...this.#extras.pictures.flatMap(({ corners }) => corners),
    ].filter((point) => point.every(Number.isFinite));
    const { min, max } = L.bounds(points.length ? points : [[0, 0]]);
    const corners = (spare) => [[min.x - spare, min.y - spare], [max.x + spare, max.y + spare]].map((point) => scene.frame.toDegrees(point));
    // It holds still while all is in view, so that a click lands where it was aimed.
    const fitted = `${width} ${height} ${scene.zones.length} ${scene.layers.length} ${points.length > 0}`;
    if (fitted === this.#fitted && map.getBounds().pad(-0.02).contains(corners(0))) return;
    this.#fitted = fitted;
    const span = Math.max(max.x - min.x, max.y - min.y);
    const spare = Math.max(span * (scene.place && !scene.zones.length ? 0.2 : 0.04), scene.place || !span ? (LEAST_SPAN_M - span) / 2 : 0);
    const top = Math.min(height / 3, byId("plan-caption").parentNode.offsetHeight + 6);
    map.fitBounds(corners(spare), { animate: false, paddingTopLeft: [8, top], paddingBottomRight: [width > 200 ? 40 : 8, height / 12] });
  }

  #showLegend(goes) {
    const { pose, place, simulated, stopping, layers } = this.#scene;
    const [text, tone] = pose?.stale ? [`position is ${Math.round(pose.age)} s old`, "warn"]
      : stopping ? [`stops within ${stopping.metres.toFixed(1)} m (${stopping.interlock})`, "warn"]
      : simulated ? ["as the simulator has it", ""]
      : !place ? [layers.length ? "" : "no position yet", ""]
      : [goes && !this.#extras.route.length ? "click out a route" : "", ""];
    setText(byId("plan-caption"), text);
    byId("plan-caption").className = tone;
    byId("plan").classList.toggle("plotting", goes);
    byId("overlay").classList.toggle("stale", Boolean(pose?.stale));
    byId("fit").ariaPressed = this.#mode === "fit";
    byId("follow").ariaPressed = this.#mode === "follow";
    byId("follow").hidden = !place;
    const legend = layers.map(([name, shapes]) => [name, shapes.length > 0, !this.#hiddenLayers.has(name)]);
    fill(byId("layers"), legend, () => legend.map(([name, used, shown], index) => {
      const toggle = button(name, () => this.#hiddenLayers.delete(name) || this.#hiddenLayers.add(name));
      toggle.style.color = colour(layerInk(index));
      return used && Object.assign(toggle, { ariaPressed: shown });
    }));
  }

  #paint() {
    if (!this.#scene) return;
    const [map, { frame }] = [this.#map, this.#scene];
    const corner = map.getPixelBounds().min;
    const toPixel = (point) => {
      const { x, y } = map.project(frame.toDegrees(point));
      return [x - corner.x, y - corner.y];
    };
    const toMetres = (pixel) => {
      const { lat, lng } = map.unproject(corner.add(pixel));
      return frame.toMetres([lat, lng]);
    };
    const view = { toPixel, toMetres, scale: toPixel([0, 1])[0] - toPixel([0, 0])[0] };
    const under = new Sheet(byId("grid"));
    if (this.#scene.place || !this.#scene.layers.length) paintGrid(under, view); // Shapes alone are a diagram.
    paintScene(new Sheet(byId("overlay")), view, this.#scene, this.#extras);
  }
}
