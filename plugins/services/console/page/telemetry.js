// Every value that the chosen vehicle reports, with its unit and its age.

import { byId, el, show, span, withoutNull } from "./dom.js";
import { leaves } from "./readings.js";

const DRAWN = /^(simulated_)?(picture|shapes)$/;

export function showTelemetry(readings, schemas) {
  const rank = (name) => (name === "pose" ? 0 : name.startsWith("simulated_") ? 2 : 1);
  const listed = [...readings.latest].filter(([name]) => !DRAWN.test(name));
  const reports = listed.sort(([a], [b]) => rank(a) - rank(b)).map(([name, reading]) => {
    const values = [...leaves(reading.data)].slice(0, 60).map(([field, value]) => {
      const unit = value !== null && withoutNull(schemas[name]?.properties?.[field]).unit;
      const isDegrees = ["lat", "lon"].includes(field) && value % 1;
      const number = isDegrees ? value.toFixed(7) : show(value).slice(0, 200) || "–";
      const text = unit && !isDegrees ? `${number} ${unit}` : number;
      const className = field.length + text.length > 21 ? "long" : "";
      return el("span", { className, title: text }, el("i", {}, field), text);
    });
    return el("div", { className: reading.stale ? "report stale" : "report" },
      el("b", {}, name), " ", reading.stale && span("badge warn", `stale: ${Math.round(reading.age)} s old`),
      el("div", { className: "values" }, ...values));
  });
  byId("telemetry").replaceChildren(...reports);
}
