// Drawings that are chosen by the telemetry on offer: `linkage` is a boom, `legs` are feet.

import { Sheet, fit } from "./canvas.js";
import { byId, setText } from "./dom.js";

const DRAWINGS = {
  linkage: { title: "Boom", draw: drawLinkage },
  legs: { title: "Feet and support polygon", draw: drawLegs },
};

export function drawMachine(readings) {
  const name = Object.keys(DRAWINGS).find((each) => readings.latest.has(each));
  byId("drawing-panel").hidden = !name;
  if (!name) return;
  const reading = readings.latest.get(name);
  setText(byId("drawing-title"), DRAWINGS[name].title + (reading.stale ? " (stale)" : ""));
  byId("drawing").classList.toggle("stale", reading.stale);
  DRAWINGS[name].draw(new Sheet(byId("drawing")), reading.data, readings.pose?.data);
}

function drawLinkage(sheet, { points }) {
  const width = sheet.width / 2;
  const views = [
    ["from above", points.map(([north, east]) => [north, east])],
    ["from the east", points.map(([north, , down]) => [-down, north])],
  ];
  views.forEach(([title, flat], index) => {
    const pixels = flat.map(fit(flat, { x: index * width, y: 10, width, height: sheet.height - 10 }, 1).toPixel);
    sheet.text(title, [index * width + 8, 16]);
    sheet.lines([pixels], "accent", { width: 6 });
    pixels.forEach((pixel, at) => sheet.dot(pixel, 4, at === pixels.length - 1 ? "warn" : "text", at === 0));
  });
  sheet.lines([[[width, 0], [width, sheet.height]]], "line");
}

function drawLegs(sheet, { feet }, pose) {
  const body = pose ? [pose.north, pose.east] : null;
  const view = fit(feet.map((foot) => [foot.north, foot.east]), sheet, 6, 1, body);
  const pixel = (foot) => view.toPixel([foot.north, foot.east]);
  sheet.lines([convexHull(feet.filter((foot) => foot.supporting).map(pixel))], "good", { fill: 0.18 });
  for (const foot of feet) {
    const [x, y] = pixel(foot);
    const side = x < sheet.width / 2 ? -1 : 1;
    sheet.dot([x, y], 5, foot.supporting ? "good" : "warn", foot.supporting);
    sheet.text(foot.name, [x + 11 * side, y + 4], "muted", side < 0 ? "right" : "left");
  }
  if (body) sheet.vehicle(view.toPixel(body), pose.heading, "text");
  sheet.text("● supporting", [8, 16], "good");
  sheet.text("○ lifted", [8, 32], "warn");
}

function convexHull(points) {
  const half = (sorted) => {
    const hull = [];
    for (const [x, y] of sorted) {
      while (hull.length > 1) {
        const [[ax, ay], [bx, by]] = hull.slice(-2);
        if ((bx - ax) * (y - ay) > (by - ay) * (x - ax)) break;
        hull.pop();
      }
      hull.push([x, y]);
    }
    return hull.slice(0, -1);
  };
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...half(sorted), ...half([...sorted].reverse())];
}
