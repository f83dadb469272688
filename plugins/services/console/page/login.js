// The token and the operator's name.

import { byId, setText } from "./dom.js";

export function logIn(bus) {
  const tell = (problem) => setText(byId("login-problem"), problem);
  const nameOperator = () => (localStorage.operator = bus.client = byId("operator").value.trim() || "operator");
  byId("operator").value = localStorage.operator ?? "operator";
  byId("operator").oninput = nameOperator;
  byId("login").onsubmit = (event) => {
    event.preventDefault();
    tell("");
    bus.token = byId("token").value.trim();
    bus.connect();
  };
  bus.on("denied", () => {
    byId("login").hidden = false;
    tell(bus.token ? "That token is wrong. The right one is in the console's token_file." : "");
    byId("token").select();
  });
  bus.on("close", () => tell("The console does not answer. Trying again."));
  bus.on("open", () => {
    sessionStorage.token = bus.token;
    byId("login").hidden = true;
    byId("token").value = "";
  });
  nameOperator();
  bus.token = sessionStorage.token ?? "";
  bus.connect();
}
