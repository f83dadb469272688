// The bus over a WebSocket. Nothing is queued: while it is closed, a request fails at once.

import { seconds } from "./dom.js";

const ANSWER_WITHIN_MS = 4000;
const RETRY_MS = 1000;
const DEAD_AFTER_MS = 10000;
const TOO_BIG = 1009;
const MAX_DELAY_S = 0.5;
const CONSOLES_OWN = ["subscribe", "recent"]; // Their `now` is not the gateway's.
// In a fleet a vehicle is `site.name`, and each site has its own clock.
export const siteOf = (vehicle = "") => vehicle.slice(0, vehicle.lastIndexOf(".") + 1);

export class Refusal extends Error {
  constructor({ message, ...details }) {
    super(message);
    Object.assign(this, details);
  }
}

/** Emits "open", "close", "denied", "pong" and "event". */
export class Bus extends EventTarget {
  #socket = null;
  #waiting = new Map();
  #count = 0;
  #silence = null;
  #attempt = 0;
  #clockOffsets = new Map();
  token = "";
  client = "";

  get open() {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  on(name, listener) {
    this.addEventListener(name, (event) => listener(event.detail));
  }

  /** GET one of the console's own addresses, with the token. */
  get(path, signal = AbortSignal.timeout(ANSWER_WITHIN_MS)) {
    // A header takes bytes, one to a character.
    const token = String.fromCharCode(...new TextEncoder().encode(this.token));
    return fetch(path, { headers: { Authorization: `Bearer ${token}` }, signal });
  }

  async connect() {
    const attempt = ++this.#attempt;
    const hex = [...new TextEncoder().encode(this.token)].map((byte) => byte.toString(16).padStart(2, "0"));
    const access = await this.get("access").catch(() => null);
    if (attempt !== this.#attempt || this.#socket) return; // A second press of Connect.
    if (access?.status === 401) return this.#emit("denied");
    const url = new URL("ws", location.href.replace(/^http/, "ws"));
    this.#socket = new WebSocket(url, ["gateway", `token.${hex.join("")}`]);
    this.#socket.onopen = () => {
      this.#heard();
      this.#emit("open");
    };
    this.#socket.onmessage = ({ data }) => {
      this.#heard();
      this.#receive(JSON.parse(data));
    };
    this.#socket.onclose = ({ code }) =>
      this.#hangUp(code === TOO_BIG ? "a request was over the limit of 1 MiB" : "the connection was lost");
    this.#expectWord();
  }

  /** If the console's computer loses power, the browser keeps the socket open for many minutes. */
  #expectWord() {
    this.#silence ??= setTimeout(() => this.#hangUp("the console has fallen silent"), DEAD_AFTER_MS);
  }

  #heard() {
    clearTimeout(this.#silence);
    this.#silence = null;
  }

  #hangUp(why) {
    this.#heard();
    Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close();
    this.#socket = null;
    for (const settle of this.#waiting.values()) settle(failure(why));
    this.#clockOffsets.clear();
    this.#emit("close");
    setTimeout(() => this.connect(), RETRY_MS);
  }

  /** Resolves to the whole reply; rejects with a Refusal. */
  async exchange(op, fields = {}) {
    const [id, sentAt] = [++this.#count, seconds()];
    const reply = await new Promise((settle) => {
      if (!this.open) return settle(failure("the console is not connected"));
      this.#waiting.set(id, settle);
      setTimeout(() => settle(failure("the gateway did not answer")), ANSWER_WITHIN_MS);
      const client = CONSOLES_OWN.includes(op) ? undefined : this.client;
      this.#socket.send(JSON.stringify({ id, op, client, ...fields }));
      this.#expectWord();
    });
    this.#waiting.delete(id);
    if (!reply.ok) throw new Refusal(reply.error);
    if (reply.now && !CONSOLES_OWN.includes(op)) this.#learnClock(siteOf(fields.vehicle), reply.now, sentAt);
    return reply;
  }

  /** Its answer has no time limit, since a late one is what shows the delay. */
  ping(telemetryEvery) {
    this.#socket.send(JSON.stringify({ id: "ping", op: "ping", telemetry_every: telemetryEvery }));
  }

  /** A request that the gateway refuses if the network has held it up. */
  async promptly(op, fields) {
    const site = siteOf(fields.vehicle);
    if (!this.#clockOffsets.has(site)) await this.exchange("state", { vehicle: fields.vehicle });
    return this.request(op, { ...fields, expires: seconds() + this.#clockOffsets.get(site) + MAX_DELAY_S });
  }

  /** A late reply makes the gateway's clock look slow, so an earlier estimate stands while it fits. */
  #learnClock(site, now, sentAt) {
    const [lowest, highest] = [now - seconds(), now - sentAt];
    const earlier = (this.#clockOffsets.get(site) ?? lowest) - 0.001;
    this.#clockOffsets.set(site, lowest < earlier && earlier <= highest ? earlier : lowest);
  }

  async request(op, fields) {
    return (await this.exchange(op, fields)).result;
  }

  #receive(message) {
    if (message.id === "ping") return this.#emit("pong");
    if (!message.topic) return this.#waiting.get(message.id)?.(message);
    this.#emit("event", withTopicRead(message));
  }

  #emit(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }
}

export function withTopicRead(event) {
  const [vehicle, kind, name] = event.topic.split("/");
  return { ...event, vehicle, kind, name };
}

const failure = (message) => ({ ok: false, error: { code: "unavailable", message } });
