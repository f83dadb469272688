// Describe, take a lease, drive, read telemetry and e-stop: node client.js ENDPOINT VEHICLE

import { setTimeout as sleep } from "node:timers/promises";
import { decode, encode } from "@msgpack/msgpack";
import { Request, Subscriber } from "zeromq";

const [endpoint = "tcp://127.0.0.1:6870", vehicle = "andros"] = process.argv.slice(2);
const requests = new Request({ linger: 0, receiveTimeout: 10_000 });
requests.connect(endpoint);
let now; // The gateway's clock, as of its last reply.

async function ask(op, fields) {
  await requests.send(encode({ op, ...fields }));
  const reply = decode((await requests.receive())[0]);
  if (!reply.ok) throw new Error(`${reply.error.code}: ${reply.error.message}`);
  now = reply.now;
  return reply.result;
}

const events = new Subscriber({ linger: 0, receiveTimeout: 10_000 });
events.subscribe(`${vehicle}/telemetry/`);
events.connect((await ask("hello")).events);

const { commands } = await ask("describe", { vehicle });
for (const [name, { kind }] of Object.entries(commands)) console.log(`${name} (${kind})`);

const { lease } = await ask("acquire", { vehicle, client: "javascript example", expires: now + 1 });
for (let count = 0; count < 10; count++) {
  // A setpoint expires unless it is repeated; `expires` refuses one that arrives late.
  await ask("command", { vehicle, lease, name: "drive", args: { forward: 0.4 }, expires: now + 1 });
  await sleep(100);
}

const [topic, body] = await events.receive();
console.log(topic.toString(), JSON.stringify(decode(body).data));

const { vehicles } = await ask("estop", { vehicle, reason: "the example has ended" });
console.log(`e-stop written: ${vehicles[vehicle].written}`);
await ask("release", { vehicle, lease });
