import { fork } from "node:child_process";
import { once } from "node:events";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import WebSocket from "ws";
import type { PendingRecords } from "../src/kafka/client/pending-records.js";
import { SECOND } from "../src/market/duration.js";
import { startBroker } from "../test/support/broker-process.js";
import { measureThroughput } from "./kafka.js";
import { assetName, HISTORY_END } from "./market.js";
import type { Measurement } from "./measurement.js";
import { ASSETS, CLOSING_SECOND, type Service, TICKS_A_BAR, TickStream } from "./tick-stream.js";

const WARM_UP_BARS = 30;
const BARS = 100;
const SEND_EVERY_MS = 10;

/** Sends bars at `rate` ticks a second, and gives the sorted delays from each closing tick to its message. */
async function measureDelays(
  stream: TickStream,
  rate: number,
  socket: WebSocket,
  closingTimeOf: (message: Record<string, unknown>) => number | undefined,
  around: { readonly before?: () => Promise<void>; readonly after?: () => Promise<void> } = {},
): Promise<Float64Array> {
  // Made beforehand and parsed afterwards, so that the measuring takes little from what is measured.
  const step = Math.max(1, Math.round((rate * SEND_EVERY_MS) / SECOND / ASSETS));
  const first = stream.seconds;
  const sends: PendingRecords[] = [];
  while (stream.seconds - first < (WARM_UP_BARS + BARS + 1) * TICKS_A_BAR) {
    sends.push(stream.next(step));
    // Lets the socket answer pings.
    await nextTurn();
  }
  const arrivals: [number, Buffer][] = [];
  socket.on("message", (data: Buffer) => arrivals.push([performance.now(), data]));

  await around.before?.();
  const startedAt = performance.now();
  // A tick's delay counts from when it was due, so that a producer held up by the broker hides nothing.
  const dueAt = (send: number): number => startedAt + (send * step * ASSETS * SECOND) / rate;
  for (const [send, pending] of sends.entries()) {
    if (dueAt(send) > performance.now()) await sleep(Math.ceil(dueAt(send) - performance.now()));
    await stream.send(pending);
  }
  await around.after?.();
  for (let seen = -1; seen < arrivals.length; await sleep(2 * SECOND)) seen = arrivals.length;

  const delays = arrivals.flatMap(([at, data]) => {
    const second = ((closingTimeOf(JSON.parse(data.toString())) ?? 0) - HISTORY_END) / SECOND - first - 1;
    const bar = Math.floor(second / TICKS_A_BAR) - WARM_UP_BARS;
    return bar >= 0 && bar < BARS ? [at - dueAt(Math.floor(second / step))] : [];
  });
  if (delays.length !== BARS * ASSETS)
    throw new Error(`${delays.length} of ${BARS * ASSETS} messages arrived`);
  return Float64Array.from(delays).sort();
}

async function connect(url: string): Promise<WebSocket> {
  const socket = new WebSocket(url);
  await once(socket, "open");
  return socket;
}

/** More fits than the pool can do in a run. */
async function refitAll(stream: TickStream): Promise<void> {
  for (let index = 0; index < ASSETS; index++) await stream.command({ op: "refit", asset: assetName(index) });
}

async function notePoolLoad(service: Service): Promise<void> {
  const names = ["refit_duration_seconds_count", "refit_duration_seconds_sum", "refits_queued"];
  const [fits, seconds, queued] = await Promise.all(names.map((name) => service.metric(`tailwatch_${name}`)));
  console.error(
    `  By the last tick ${fits} re-fits had taken ${seconds.toFixed(1)} s, and ${queued} were waiting`,
  );
  if (queued === 0) throw new Error("the pool kept up, so it was not busy throughout");
}

async function serviceDelays(stream: TickStream, rate: number): Promise<Float64Array> {
  const service = await stream.startService();
  const socket = await connect(`${service.url.replace("http", "ws")}/v1/stream`);
  socket.send(JSON.stringify({ op: "subscribe", channels: ["forecast"] }));
  const delays = await measureDelays(
    stream,
    rate,
    socket,
    ({ type, asOf }) =>
      type === "forecast" ? Date.parse(asOf as string) + CLOSING_SECOND * SECOND : undefined,
    { before: () => refitAll(stream), after: () => notePoolLoad(service) },
  );
  socket.terminate();
  await service.stop();
  return delays;
}

async function relayDelays(stream: TickStream, rate: number): Promise<Float64Array> {
  const { brokers, commitInterval } = stream.settings;
  const { ticks, forecasts } = stream.topics;
  const options = {
    address: brokers[0],
    topic: ticks.name,
    output: forecasts.name,
    commitInterval,
    closingSecond: CLOSING_SECOND,
  };
  const relay = fork(fileURLToPath(new URL("./latency-relay.ts", import.meta.url)), [
    JSON.stringify(options),
  ]);
  const [port] = await once(relay, "message");
  const socket = await connect(`ws://127.0.0.1:${port}`);
  const delays = await measureDelays(stream, rate, socket, ({ time }) => time as number);
  socket.terminate();
  relay.kill();
  return delays;
}

export async function run(): Promise<Measurement[]> {
  const broker = await startBroker({ flags: ["--full-jit"] });
  try {
    const rate = (await measureThroughput(broker.address, 1)).ours / 2;
    const stream = await TickStream.open(broker.address, "latency");
    const [ours, baseline] = [await serviceDelays(stream, rate), await relayDelays(stream, rate)];
    stream.close();
    const at = (name: string, share: number): Measurement => {
      const index = Math.floor(share * ours.length);
      return { name, ours: ours[index]!, baseline: baseline[index]!, unit: `ms, p${100 * share}` };
    };
    return [
      at("latency", 0.99),
      at("latency-median", 0.5),
      { name: "latency-load", ours: rate, baseline: null, unit: "ticks a second" },
    ];
  } finally {
    await broker.stop();
  }
}
