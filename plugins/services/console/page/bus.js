// The bus over a WebSocket. Nothing is queued: while it is closed, a request fails at once.

const ANSWER_WITHIN_MS = 4000;
const RETRY_MS = 1000;
const DEAD_AFTER_MS = 10000;
const TOO_BIG = 1009;
const MAX_DELAY_S = 0.5;
const seconds = () => performance.now() / 1000;
// In a fleet a vehicle is `site.name`, and each site has its own clock.
const siteOf = (vehicle = "") => vehicle.slice(0, vehicle.lastIndexOf(".") + 1);

export class Refusal extends Error {
  constructor({ message, ...details }) {
    super(message);
    Object.assign(this, details);
  }
}

/** Emits "open", "close", "denied" and "event". */
export class Bus extends EventTarget {
  #socket = null;
  #waiting = new Map();
  #count = 0;
  #silence = null;
  #clockOffsets = new Map();
  token = "";
  client = "";

  get open() {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  on(name, listener) {
    this.addEventListener(name, (event) => listener(event.detail));
  }

  async connect() {
    const hex = [...new TextEncoder().encode(this.token)].map((byte) => byte.toString(16).padStart(2, "0"));
    const headers = { Authorization: `Bearer ${this.token}` };
    const access = await fetch("access", { headers, signal: AbortSignal.timeout(ANSWER_WITHIN_MS) }).catch(() => null);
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
      const client = op === "subscribe" ? undefined : this.client;
      this.#socket.send(JSON.stringify({ id, op, client, ...fields }));
      this.#expectWord();
    });
    this.#waiting.delete(id);
    if (!reply.ok) throw new Refusal(reply.error);
    if (reply.now && op !== "subscribe") this.#learnClock(siteOf(fields.vehicle), reply.now, sentAt);
    return reply;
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
    if (!message.topic) return this.#waiting.get(message.id)?.(message);
    const [vehicle, kind, name] = message.topic.split("/");
    this.#emit("event", { ...message, vehicle, kind, name });
  }

  #emit(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }
}

const failure = (message) => ({ ok: false, error: { code: "unavailable", message } });
