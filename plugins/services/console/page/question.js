// Asking the operator to confirm. It is in the page: a dialog would block the e-stop.

import { button, byId, el, show } from "./dom.js";

let open = null;

/** Resolves to true only if the operator confirms. A question about a `vehicle` ends with its stop. */
export function ask(text, confirmation, { vehicle, choices } = {}) {
  withdraw();
  return new Promise((resolve) => {
    open = { vehicle, resolve };
    const cancel = button("Cancel", () => answer(false));
    const buttons = el("div", { className: "buttons" }, cancel, button(confirmation, () => answer(true), "hazard"));
    byId("question").replaceChildren(el("p", { id: "question-text" }, text), choices ?? "", buttons);
    byId("question").hidden = false;
    cancel.focus(); // A second press of Enter must not confirm.
  });
}

export function askToSend(vehicle, name, args) {
  const given = show(JSON.parse(JSON.stringify(args))).slice(0, 300);
  return ask(`${name} is hazardous. Send it to ${vehicle}${given && ` with ${given}`}?`, `Confirm ${name}`, { vehicle });
}

/** Take back the open question; with `vehicle`, only if it is about that one. */
export function withdraw(vehicle) {
  if (!vehicle || open?.vehicle === vehicle) answer(false);
}

function answer(confirmed) {
  open?.resolve(confirmed);
  open = null;
  byId("question").hidden = true;
  byId("question").replaceChildren();
}
