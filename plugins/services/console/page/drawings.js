// Drawings that are chosen by the telemetry on offer: `linkage` is a boom, `legs` are feet.

import { Sheet, fit } from "./canvas.js";
import { byId, setText } from "./dom.js";

const DRAWINGS = {
  linkage: { title: "Boom", draw: drawLinkage },
  legs: { title: "Feet", draw: drawLegs },
};

export function drawMachine(readings) {
  const name = Object.keys(DRAWINGS).find((each) => readings.get(each));
  byId("drawing-panel").hidden = !name;
  if (!name) return;
  const reading = readings.get(name);
  const title = [DRAWINGS[name].title, !readings.latest.has(name) && "simulated", reading.stale && "stale"];
  setText(byId("drawing-title"), title.filter(Boolean).join(", "));
  byId("drawing").classList.toggle("stale", reading.stale);
  DRAWINGS[name].draw(new Sheet(byId("drawing")), reading.data, readings.pose?.data);
}

function drawLinkage(sheet, { points }) {
  const stacked = sheet.height > sheet.width * 0.8;
  const [width, height] = stacked ? [sheet.width, sheet.height / 2] : [sheet.width / 2, sheet.height];
  const views = [
    ["from above", points.map(([north, east]) => [north, east])],
    ["from the east", points.map(([north, , down]) => [-down, north])],
  ];
  views.forEach(([title, flat], index) => {
    const [x, y] = stacked ? [0, index * height] : [index * width, 0];
    const pixels = flat.map(fit(flat, { x, y: y + 20, width, height: Math.max(height - 40, 20) }, 1).toPixel);
    sheet.text(title, [x + 6, y + height - 6]);
    sheet.lines([pixels], "accent", { width: 6 });
    pixels.forEach((pixel, at) => sheet.dot(pixel, 4, at === pixels.length - 1 ? "warn" : "text", at === 0));
  });
  sheet.lines([[stacked ? [0, height] : [width, 0], [width, height]]], "line");
}

function drawLegs(sheet, { feet }, pose) {
  const body = pose ? [pose.north, pose.east] : null;
  const view = fit(feet.map((foot) => [foot.north, foot.east]), sheet, 6, body);
  const pixel = (foot) => view.toPixel([foot.north, foot.east]);
  sheet.lines([convexHull(feet.filter((foot) => foot.supporting).map(pixel))], "good", { fill: 0.18 });
  for (const foot of feet) {
    const [x, y] = pixel(foot);
    const side = x < sheet.width / 2 ? -1 : 1;
    sheet.dot([x, y], 5, foot.supporting ? "good" : "warn", foot.supporting);
    if (sheet.width > 300) sheet.text(foot.name, [x + 11 * side, y + 4], "muted", side < 0 ? "right" : "left");
  }
  if (body) sheet.vehicle(view.toPixel(body), pose.heading, "text");
  sheet.text("● supporting", [6, sheet.height - 22], "good");
  sheet.text("○ lifted", [6, sheet.height - 6], "warn");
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
