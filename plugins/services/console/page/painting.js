// Paints a scene. A `view` has `toPixel`, `toMetres`, and `scale` in pixels a metre.

import { roundStep } from "./canvas.js";
import { show } from "./dom.js";
import { onBearing } from "./frame.js";

export const layerInk = (index) => `layer-${index % 7}`;

export function paintGrid(sheet, view) {
  const step = roundStep(55 / view.scale);
  const [top, left] = view.toMetres([0, 0]);
  const [bottom, right] = view.toMetres([sheet.width, sheet.height]);
  const lines = (least, most) =>
    Array.from({ length: Math.min(100, Math.max(0, Math.ceil((most - least) / step))) }, (_, index) => (Math.ceil(least / step) + index) * step);
  for (const north of lines(bottom, top)) {
    const y = view.toPixel([north, left])[1];
    sheet.lines([[[0, y], [sheet.width, y]]], "line", { width: 0.6 });
    if (y > 50 && y < sheet.height - 36) sheet.text(`${show(north)} N`, [4, y - 3]);
  }
  for (const east of lines(left, right)) {
    const x = view.toPixel([top, east])[0];
    sheet.lines([[[x, 0], [x, sheet.height]]], "line", { width: 0.6 });
    if (x > 0 && x < sheet.width - 46) sheet.text(`${show(east)} E`, [x + 3, sheet.height - 5]);
  }
}

export function paintScene(sheet, view, scene, { pictures, hiddenLayers, route }) {
  const pixels = (points) => points.map(view.toPixel);
  for (const { image, corners } of pictures) sheet.image(image, ...pixels([corners[0], corners[1], corners[3]]));
  for (const { keep, rings } of scene.zones) {
    const [ink, fill] = keep === "in" ? ["good", 0.05] : ["bad", 0.25];
    sheet.lines(rings.map(pixels), ink, { width: 2, fill });
  }
  const labels = scene.layers.flatMap(([name, shapes], index) => (hiddenLayers.has(name) ? [] : paintLayer(sheet, view, shapes, layerInk(index))));
  paintLabels(sheet, labels);
  for (const { name, pose, place, track } of scene.others) {
    const [x, y] = view.toPixel(place);
    sheet.lines([pixels(track)], "line", { width: 1.5 });
    sheet.vehicle([x, y], pose.data.heading, pose.stale ? "line" : "muted");
    sheet.text(name, [x + 14, y + 16]);
  }
  sheet.lines([pixels(scene.track)], "accent", { width: 2 });
  if (scene.place) {
    if (scene.ranges && !scene.ranges.stale) paintRanges(sheet, view, scene);
    if (scene.stopping) paintStop(sheet, view, scene);
    paintRoute(sheet, view, scene.place, route);
    sheet.vehicle(view.toPixel(scene.place), scene.pose.data.heading, "text");
    paintScale(sheet, view);
  }
}

/** Returns its labels, to be painted over every layer. */
function paintLayer(sheet, view, shapes, ink) {
  return shapes.filter(({ points }) => points.length).flatMap(({ kind, points, label }) => {
    const pixels = points.map(view.toPixel);
    if (kind === "point") pixels.forEach((pixel) => sheet.dot(pixel, label ? 4 : 2, ink));
    else sheet.lines([pixels], ink, { width: 1, fill: kind === "polygon" ? 0.06 : 0 });
    const [x, y] = [0, 1].map((axis) => pixels.reduce((sum, pixel) => sum + pixel[axis], 0) / pixels.length);
    return label ? [{ label: label.slice(0, 40), ink, x, y: y + (kind === "point" ? -9 : 4), first: kind === "point" }] : [];
  });
}

/** One that would lie on another is left out, until the map is zoomed in. */
function paintLabels(sheet, labels) {
  const painted = [];
  for (const { label, ink, x, y } of labels.sort((a, b) => b.first - a.first)) {
    if (x < 0 || y < 0 || x > sheet.width || y > sheet.height) continue;
    const half = sheet.pen.measureText(label).width / 2;
    if (painted.some((other) => Math.abs(other.x - x) < other.half + half + 2 && Math.abs(other.y - y) < 13)) continue;
    painted.push({ x, y, half });
    sheet.text(label, [x, y], ink, "center");
  }
}

function paintRanges(sheet, view, { place, pose, ranges: { data: { bearings, distances, widths } } }) {
  if (!Number.isFinite(pose.data.heading)) return;
  const returns = bearings.flatMap((bearing, beam) => {
    if (!Number.isFinite(distances[beam])) return [];
    const half = (widths?.[beam] ?? (bearings.length > 1 ? Math.min(45, Math.abs(bearings[1] - bearings[0])) : 15)) / 2;
    return [[-1, -0.5, 0, 0.5, 1].map((side) => view.toPixel(onBearing(place, pose.data.heading + bearing + side * half, distances[beam])))];
  });
  sheet.lines(returns.map((arc) => [view.toPixel(place), ...arc]), "return", { width: 0, fill: 0.1 });
  sheet.lines(returns, "return", { width: 3 });
}

/** A ring, since a pose does not say which way the vehicle is moving, nor how it will turn. */
function paintStop(sheet, view, { place, stopping: { metres } }) {
  const ring = Array.from({ length: 49 }, (_, step) => view.toPixel(onBearing(place, step * 7.5, metres)));
  sheet.lines([ring], "warn", { width: 2, fill: 0.08, dash: [6, 5] });
}

function paintRoute(sheet, view, place, points) {
  points.forEach(({ at, refusal }, index) => {
    const leg = [index ? points[index - 1].at : place, at].map(view.toPixel);
    sheet.lines([leg], refusal ? "bad" : "route", { width: 2, dash: [2, 5] });
  });
  points.forEach(({ at, refusal }, index) => {
    const [x, y] = view.toPixel(at);
    sheet.dot([x, y], 9, refusal ? "bad" : "route", false);
    sheet.text(String(index + 1), [x, y + 4], "text", "center");
  });
}

function paintScale(sheet, view) {
  const [metres, y] = [roundStep(30 / view.scale), sheet.height - 24];
  const end = 8 + metres * view.scale;
  sheet.lines([[[8, y - 4], [8, y], [end, y], [end, y - 4]]], "text");
  sheet.text(`${show(metres)} m`, [end + 5, y + 1], "text");
}
