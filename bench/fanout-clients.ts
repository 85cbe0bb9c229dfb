// The clients of the fan-out benchmark, in a process of their own. Told a number of events, it answers
// once every client has had that many more.
import { once } from "node:events";
import WebSocket from "ws";

const [url, count] = process.argv.slice(2) as [string, string];
const clients = Number(count);
let awaited = 0;

for (let i = 0; i < clients; i++) {
  const socket = new WebSocket(url);
  await once(socket, "open");
  socket.send(JSON.stringify({ op: "subscribe", id: 1, channels: ["forecast", "alert"], assets: ["*"] }));
  await once(socket, "message");
  socket.on("message", () => {
    if (--awaited === 0) process.send!("received");
  });
}
process.on("message", (events: number) => {
  awaited = events * clients;
  process.send!("waiting");
});
process.on("disconnect", () => process.exit(0));
process.send!("connected");
