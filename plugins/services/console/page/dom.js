// Building the page. Strings only ever become text nodes, so no name or message can be markup.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

export const span = (className, text) => el("span", { className }, text);

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function show(value) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "number") {
    return Number.isInteger(value) ? String(value) : String(Number(value.toFixed(3)));
  }
  if (Array.isArray(value)) {
    return `[${value.slice(0, 12).map(show).join(value[0]?.constructor === Object ? "; " : ", ")}${value.length > 12 ? ", …" : ""}]`;
  }
  if (typeof value !== "object") return String(value);
  return Object.entries(value)
    .filter(([, each]) => each !== null)
    .map(([name, each]) => `${name} ${show(each)}`)
    .join(", ");
}

export const clockTime = (t) =>
  el("time", { className: "muted" }, new Date(t * 1000).toTimeString().slice(0, 8));

export const seconds = () => performance.now() / 1000;

export const button = (text, onclick, className = "") => el("button", { type: "button", className, onclick }, text);

/** For a stop. A click waits for the release, and never comes while another finger is down. */
export function onPress(node, act) {
  node.onpointerdown = () => act();
  node.onclick = (event) => event.detail || act(); // From the keyboard.
}

const drawn = new WeakMap();
/** Refill a node only when its facts have changed, so that a click is never lost to a redraw. */
export function fill(node, facts, makeChildren) {
  const text = JSON.stringify(facts);
  if (drawn.get(node) === text) return;
  drawn.set(node, text);
  node.replaceChildren(...makeChildren().filter(Boolean));
}

let messageTimer;
/** Say briefly why a request failed. It is apart from the header's notice, which is for stops. */
export function complain(error) {
  setText(byId("message"), error.message);
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => setText(byId("message"), ""), 6000);
}

/** The schema of an optional field's value. */
export function withoutNull(field = {}) {
  return { ...field, ...field.anyOf?.find((choice) => choice.type !== "null") };
}

/** A reply's `clamped` in words, or null. */
export const limitsIn = (clamped) =>
  clamped?.map(({ interlock, reason }) => `Limited by ${interlock}: ${reason}`).join(". ") || null;
