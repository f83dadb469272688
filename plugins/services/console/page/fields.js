// One input for each argument of a command, from its JSON Schema.

import { button, el, show, withoutNull } from "./dom.js";

/** Returns the labelled input, and `read`, which gives its value or undefined if it is empty. */
export function makeField(name, schema, required, notes) {
  const field = withoutNull(schema);
  const choices = choicesOf(name, field, notes);
  const { input, parse } = choices ? choice(choices, field) : entry(field);
  Object.assign(input, { name, required });
  const hint = [range(field), field.unit].filter(Boolean).join(" ");
  const caption = el("span", {}, name, required && " *", hint && el("small", {}, ` ${hint}`));
  const about = !choices && field.description;
  const className = input.tagName === "TEXTAREA" || about?.length > 30 ? "wide" : "";
  const label = el("label", { className }, caption, about && el("small", {}, about), input, adders(field, input));
  return { label, read: () => (input.value === "" ? undefined : parse(input.value)) };
}

/** The values that a field takes, or null. Where they depend on what is connected, no schema can
 * hold them, and the driver lists them in its notes: "Modes: manual, hold." for `mode`. */
export function choicesOf(name, field, notes) {
  if (field.enum) return field.enum;
  if (field.type === "boolean") return [true, false];
  const lists = field.type === "string" ? [...notes.matchAll(/(\w+)s: (\w+(?:, \w+)+)\./g)] : [];
  return lists.find(([, title]) => title.toLowerCase() === name)?.[2].split(", ") ?? null;
}

/** For a list of choices, a button to add each. */
function adders(field, input) {
  const add = (item) => () => (input.value += `${input.value && ", "}${item}`);
  const buttons = field.items?.enum?.map((item) => button(`+ ${item}`, add(item), "small"));
  return buttons && el("span", { className: "buttons" }, ...buttons);
}

function choice(choices, field) {
  const options = choices.map((value, index) =>
    el("option", { value: index, selected: value === field.default }, String(value)));
  const blank = !choices.includes(field.default) && el("option", { value: "" });
  return { input: el("select", {}, blank, ...options), parse: (index) => choices[index] };
}

function entry(field) {
  const placeholder = field.default === undefined || field.default === null ? "" : show(field.default);
  if (field.type === "number" || field.type === "integer") {
    const [min, max] = [field.minimum ?? "", field.maximum ?? ""];
    const step = field.type === "integer" ? 1 : "any";
    return { input: el("input", { type: "number", min, max, step, placeholder }), parse: Number };
  }
  const input = el("textarea", { rows: 1, placeholder, spellcheck: false });
  if (field.type === "string") return { input, parse: String };
  input.placeholder ||= field.items?.enum ? "" : "JSON";
  return { input, parse: (text) => parseStructured(text, field) };
}

function parseStructured(text, field) {
  if (field.type !== "array" || /^\s*[[{]/.test(text)) return JSON.parse(text);
  const items = text.split(",").map((item) => item.trim());
  return items.map((item) => (item === "" || Number.isNaN(Number(item)) ? item : Number(item)));
}

function range({ minimum, maximum }) {
  if (minimum === undefined) return maximum === undefined ? "" : `up to ${show(maximum)}`;
  return maximum === undefined ? `from ${show(minimum)}` : `${show(minimum)} to ${show(maximum)}`;
}
