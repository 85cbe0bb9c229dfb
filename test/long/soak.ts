// npm run soak [-- MILLIONS]: 20 million ticks through the built embedded service, with one client that reads
// and one that never does. Fails if memory keeps growing, or if the idle service uses 2% of a core.
import { statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { drawGamma, drawNormal, seededRandom } from "../../src/numerics/random.js";
import { scratchFolder } from "../support/cli.js";
import { openStream, startServe } from "../support/service.js";

const TICKS = 1e6 * Number(process.argv[2] ?? 20);
const ASSETS = 20;
const TICK_SPACING_MS = 2000;
const TICKS_A_REQUEST = 10_000;
const SAMPLES = 40;
const IDLE_SECONDS = 60;
const MOST_GROWTH = 1.1;
const MOST_IDLE_SHARE = 0.02;
const MIB = 2 ** 20;

const folder = scratchFolder();
// With 30 ticks a bar, windows and histories are full before half the ticks are in.
const service = await startServe({ dataDir: folder.path, config: { bar: "1m", closeQuietBars: false } });
const nextBody = tickSource();
const [reader, sleeper] = [await openStream(service.url), await openStream(service.url)];
await Promise.all([reader.subscribe(), sleeper.subscribe()]);
sleeper.socket.pause();

const samples = [];
let forecasts = 0;
let heap = Infinity;
console.log("ticks\tresident MiB\tlowest heap MiB\tstore MiB");
for (let sent = TICKS_A_REQUEST; sent <= TICKS; sent += TICKS_A_REQUEST) {
  const { status, body } = await service.post("/v1/ticks", nextBody());
  if (status !== 200) throw new Error(`POST /v1/ticks gave ${status}: ${body.error}`);
  forecasts += reader.messages.splice(0).filter(({ type }) => type === "forecast").length;
  // The heap is a sawtooth, and only its troughs show what is kept.
  heap = Math.min(heap, (await service.metric("nodejs_heap_size_used_bytes")) / MIB);
  if (sent < ((samples.length + 1) * TICKS) / SAMPLES) continue;
  const sample = {
    resident: (await service.metric("process_resident_memory_bytes")) / MIB,
    heap,
    store: statSync(join(folder.path, "store.mdb")).size / MIB,
  };
  heap = Infinity;
  samples.push(sample);
  console.log([sent, ...Object.values(sample).map(Math.round)].join("\t"));
}

await reader.settle();
forecasts += reader.ofType("forecast").length;
const committed = await service.metric('tailwatch_events_total{type="forecast"}');
const verdicts = [
  [`forecasts committed ${committed}, received ${forecasts}`, forecasts === committed],
  ...["resident", "heap", "store"].map(flatness),
  await idleness(),
];
sleeper.close();
await service.stop();
folder.remove();
for (const [text, passed] of verdicts) console.log(`${passed ? "ok    " : "FAILED"} ${text}`);
process.exitCode = verdicts.every(([, passed]) => passed) ? 0 : 1;

function tickSource() {
  const random = seededRandom("soak");
  const prices = Array(ASSETS).fill(100);
  let time = Date.parse("2020-01-01T00:00:00Z");
  const tick = (_, index) => {
    const asset = index % ASSETS;
    if (asset === 0) time += TICK_SPACING_MS;
    prices[asset] *= Math.exp((1e-4 * drawNormal(random)) / Math.sqrt(drawGamma(random, 2) / 2));
    // One in a thousand is bad, so that the rejections are soaked too.
    return `{"asset":"S${asset}","time":${time},"price":${random() < 0.001 ? 0 : prices[asset].toFixed(5)}}`;
  };
  return () => Array.from({ length: TICKS_A_REQUEST }, tick).join("\n");
}

/** Garbage comes and goes, so a leak shows in the lowest readings. */
function flatness(measure) {
  const lowest = (from, to) =>
    Math.min(...samples.slice(from * SAMPLES, to * SAMPLES).map((each) => each[measure]));
  const [third, fourth] = [lowest(0.5, 0.75), lowest(0.75, 1)];
  const text = `${measure}: lowest ${third.toFixed(0)} MiB in the third quarter, ${fourth.toFixed(0)} MiB in the fourth`;
  return [text, fourth <= MOST_GROWTH * third];
}

async function idleness() {
  while ((await service.metric("tailwatch_refits_queued")) > 0) await sleep(1000);
  // For the fit that is still running.
  await sleep(20_000);
  const before = await service.metric("process_cpu_seconds_total");
  await sleep(1000 * IDLE_SECONDS);
  const share = ((await service.metric("process_cpu_seconds_total")) - before) / IDLE_SECONDS;
  return [`idle: ${(100 * share).toFixed(2)}% of a core over ${IDLE_SECONDS} s`, share < MOST_IDLE_SHARE];
}
