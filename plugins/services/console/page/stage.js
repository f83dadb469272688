// Which view is large, and on a narrow screen, which panel is open.

import { button, byId } from "./dom.js";

const enlarged = new Map();
const TABS = [...byId("tabs").children];
const PANELS = { drive: "drive-panel", route: "route-panel", command: "command-panel" };
let wantedTab = "drive";

export function arrangeViews(vehicle) {
  const stage = byId("stage");
  const views = [...stage.querySelectorAll(".view:not([hidden])")];
  const main = views.includes(enlarged.get(vehicle)) ? enlarged.get(vehicle) : views[0];
  for (const view of views) {
    view.classList.toggle("main", view === main);
    const enlarge = view.querySelector(".enlarge") ?? view.appendChild(button("", null, "enlarge"));
    Object.assign(enlarge, { ariaLabel: `Enlarge: ${view.ariaLabel}`, onclick: () => enlarged.set(vehicle, view) });
  }
  stage.classList.toggle("bare", !views.length);
  stage.classList.toggle("several", views.length > 1);
  stage.style.setProperty("--others", Math.max(1, views.length - 1));
}

export function arrangeTabs() {
  for (const tab of TABS) tab.hidden = Boolean(byId(PANELS[tab.value])?.hidden);
  const offered = TABS.filter((tab) => !tab.hidden);
  const open = offered.find(({ value }) => value === wantedTab) ?? offered[0];
  for (const tab of TABS) tab.ariaPressed = tab === open;
  document.body.dataset.tab = open.value;
}

export function openTab(name) {
  wantedTab = name;
  arrangeTabs();
}

for (const tab of TABS) tab.onclick = () => openTab(tab.value);
