// Prints each message of two topics, as Foxglove's own client reads them, until it has 20.
import protocol from "@foxglove/ws-protocol";
import { WebSocket } from "ws";

const { FoxgloveClient } = protocol;
const [url, ...topics] = process.argv.slice(2);
const client = new FoxgloveClient({ ws: new WebSocket(url, [FoxgloveClient.SUPPORTED_SUBPROTOCOL]) });
const channels = new Map();
let left = 20;

client.on("error", (error) => {
  throw error;
});
client.on("advertise", (advertised) => {
  for (const channel of advertised.filter((each) => topics.includes(each.topic))) {
    channels.set(client.subscribe(channel.id), channel);
  }
});
client.on("message", ({ subscriptionId, timestamp, data }) => {
  const message = JSON.parse(new TextDecoder().decode(data));
  console.log(JSON.stringify({ ...channels.get(subscriptionId), t: Number(timestamp) / 1e9, message }));
  if (--left === 0) process.exit(0);
});
