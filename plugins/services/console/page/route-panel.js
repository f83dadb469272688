// The buttons and the words for the chosen vehicle's route. They are off the map, where a click
// that was meant for a point could land on Send.

import { byId, onPress, setText } from "./dom.js";
import { distance } from "./frame.js";

/** `route()` gives the chosen vehicle's route. */
export function listenToRoutePanel(route, onEnd) {
  byId("route-undo").onclick = () => route().keep(route().points.slice(0, -1));
  byId("route-clear").onclick = () => route().keep([]);
  byId("route-check").onclick = () => route().keep(route().points);
  byId("go").onclick = () => route().send();
  onPress(byId("route-end"), onEnd);
}

export function showRoutePanel(route, place, ours) {
  const { points, running, verdict, news } = route;
  byId("route-panel").classList.toggle("empty", !points.length);
  for (const id of ["route-undo", "route-clear", "route-check", "go"]) byId(id).hidden = running;
  byId("route-end").hidden = !running;
  byId("route-undo").disabled = byId("route-clear").disabled = !points.length;
  byId("route-check").disabled = !ours || !points.length;
  byId("go").disabled = !ours || verdict !== "passed";
  const metres = points.reduce((sum, { at }, index) => sum + distance(points[index - 1]?.at ?? place ?? at, at), 0);
  const size = `${points.length} ${points.length > 1 ? "points" : "point"}, ${Math.round(metres)} m`;
  const refused = points.findIndex(({ refusal }) => refusal);
  const finding = !ours ? "Take control to check it."
    : refused >= 0 ? `Leg ${refused + 1} refused: ${points[refused].refusal}`
    : { unchecked: "", checking: "Checking…", passed: `Checked. ${points.find(({ limits }) => limits)?.limits ?? ""}` }[verdict];
  const state = running ? `${size} left. This leg: ${news}` : `${news || `${size}.`} ${finding}`;
  setText(byId("route-state"), points.length ? state : "Click the map to add a point. Nothing moves until the route is sent.");
  byId("route-state").className = !running && (news || refused >= 0) ? "warn" : "";
}
