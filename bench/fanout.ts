// Events a second delivered to 1,000 WebSocket clients, against a bare ws broadcast of ready-made frames.
import { fork } from "node:child_process";
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { WebSocketServer } from "ws";
import type { RiskEvent } from "../src/engine/events/events.js";
import { serverSettingsSchema } from "../src/server/settings.js";
import { Hub } from "../src/server/stream/hub.js";
import { View } from "../src/server/view/view.js";
import { eventsIn, replayed, walk } from "../test/support/engine.js";
import { type Measurement, median, timed } from "./measurement.js";

const CLIENTS = 1000;
const EVENTS_A_ROUND = 100;
const ROUNDS = 7;

/** Sends the events from `start` up to `end` to every client. */
type Broadcast = (start: number, end: number) => void;

interface Contender {
  /** Deliveries a second in one round. */
  measure(eventsACommit: number): Promise<number>;
  stop(): void;
}

export async function run(): Promise<Measurement[]> {
  const forecasts: RiskEvent[] = eventsIn(await replayed([walk("IBM", 200)]), "forecast").slice(
    -EVENTS_A_ROUND,
  );
  const ours = await contender((server) => tailwatch(server, forecasts));
  const bare = await contender((server) => bareBroadcast(server, forecasts));
  const compare = async (name: string, eventsACommit: number): Promise<Measurement> => {
    const [ourRates, bareRates]: [number[], number[]] = [[], []];
    for (let round = 0; round <= ROUNDS; round++) {
      ourRates.push(await ours.measure(eventsACommit));
      bareRates.push(await bare.measure(eventsACommit));
    }
    // The first round warms up.
    return { name, ours: median(ourRates.slice(1)), baseline: median(bareRates.slice(1)), unit: "events/s" };
  };
  // One event a commit is the hardest case, since no two events can share a write.
  const measurements = [await compare("fanout", 1), await compare("fanout-batched", 20)];
  ours.stop();
  bare.stop();
  return measurements;
}

/** The service's own path from a commit on: serialising, the view, matching and framing. */
function tailwatch(server: Server, events: readonly RiskEvent[]): Broadcast {
  const settings = serverSettingsSchema.parse({ heartbeat: "1h" });
  const view = new View(settings.history);
  const spoilt = (): never => {
    throw new Error("a client fell behind, so not every event was delivered");
  };
  const hub = new Hub({ settings, view, isReady: () => true, onConflated: spoilt, onDisconnect: spoilt });
  server.on("upgrade", (request, socket, head) => hub.accept(request, socket, head));
  return (start, end) => {
    const published = events.slice(start, end).map((event) => ({ event, json: JSON.stringify(event) }));
    view.apply({ published, retained: false });
  };
}

function bareBroadcast(server: Server, events: readonly RiskEvent[]): Broadcast {
  const frames = events.map((event) => Buffer.from(JSON.stringify(event)));
  const sockets = new WebSocketServer({ server, perMessageDeflate: false });
  sockets.on("connection", (socket) => socket.on("message", () => socket.send("subscribed")));
  return (start, end) => {
    for (const frame of frames.slice(start, end)) {
      for (const socket of sockets.clients) socket.send(frame, { binary: false });
    }
  };
}

async function contender(attach: (server: Server) => Broadcast): Promise<Contender> {
  const server = createServer();
  const broadcast = attach(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const clients = fork(new URL("./fanout-clients.ts", import.meta.url), [url, String(CLIENTS)]);
  clients.on("exit", (code) => {
    if (code) throw new Error("the clients' process failed");
  });
  await once(clients, "message");
  return {
    async measure(eventsACommit: number): Promise<number> {
      clients.send(EVENTS_A_ROUND);
      await once(clients, "message");
      const received = once(clients, "message");
      const milliseconds = await timed(async () => {
        for (let start = 0; start < EVENTS_A_ROUND; start += eventsACommit) {
          broadcast(start, start + eventsACommit);
          await nextTurn();
        }
        await received;
      });
      return (1000 * EVENTS_A_ROUND * CLIENTS) / milliseconds;
    },
    stop(): void {
      clients.disconnect();
      server.close();
    },
  };
}
