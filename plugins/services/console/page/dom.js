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

let noticeTimer;
export function notify(text, { lasting = false } = {}) {
  setText(byId("notice"), text);
  clearTimeout(noticeTimer);
  if (!lasting) noticeTimer = setTimeout(() => setText(byId("notice"), ""), 8000);
}

/** The schema of an optional field's value. */
export function withoutNull(field = {}) {
  return { ...field, ...field.anyOf?.find((choice) => choice.type !== "null") };
}
