// npm run bench:record [-- ASSETS DAYS]: fills a record with minute forecasts, and reads one asset's hour as it grows.
// The forecasts are the default engine's for one simulated asset, given to each name from a different place.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import { Archive } from "../../src/archive/archive.js";
import { archiveSettingsSchema } from "../../src/archive/settings.js";
import { seededRandom } from "../../src/numerics/random.js";
import { eventsIn, MINUTE, replayed, START, walk } from "../support/engine.js";

const [assets = 1000, days = 7] = process.argv.slice(2).map(Number);
const READS = 100;
const MB = 1e6;

const forecasts = eventsIn(await replayed([walk("A", 2000)], { model: "default" }), "forecast");
const figures = forecasts
  .slice(500)
  .map(({ type, asset, seq, asOf, ...rest }) => JSON.stringify(rest).slice(1));
const random = seededRandom("reads");

async function cpuMilliseconds(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

async function fill(archive, from, to) {
  for (let minute = from; minute < to; minute++) {
    const asOf = new Date(START + minute * MINUTE).toISOString();
    const events = Array.from({ length: assets }, (_, index) => {
      const event = { type: "forecast", asset: `S${index}`, seq: minute + 1, asOf };
      const json = `{"type":"forecast","asset":"S${index}","seq":${minute + 1},"asOf":"${asOf}",${figures[(minute + 131 * index) % figures.length]}`;
      return { event, json, committedAt: Date.now() };
    });
    await archive.take({ events, position: String(minute) });
  }
}

async function readHours(archive, minutes) {
  for (let read = 0; read < READS; read++) {
    const from = START + Math.floor(random() * (minutes - 60)) * MINUTE;
    const name = `S${Math.floor(random() * assets)}`;
    const query = { table: "assets", name, from, to: from + 59 * MINUTE, limit: 10_000, wants: () => true };
    const { events } = await archive.page(query);
    if (events.length !== 60) throw new Error(`${name}'s hour has ${events.length} forecasts`);
  }
}

const folder = mkdtempSync(join(tmpdir(), "tailwatch-record-"));
process.once("exit", () => rmSync(folder, { recursive: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));
const open = () => Archive.open(folder, archiveSettingsSchema.parse({}), pino());
console.log(`${assets} assets, forecasts of ${JSON.stringify(forecasts.at(-1)).length} bytes as JSON`);
let filled = 0;
for (const minutes of [120, ...Array.from({ length: days }, (_, day) => 1440 * (day + 1))]) {
  const writing = await cpuMilliseconds(async () => {
    const archive = await open();
    await fill(archive, filled, minutes);
    await archive.close();
  });
  const archive = await open();
  await readHours(archive, minutes);
  const reading = await cpuMilliseconds(() => readHours(archive, minutes));
  for (let round = 0; round < 2; round++) await sleep(200).then(globalThis.gc);
  const { heapUsed, rss } = process.memoryUsage();
  console.log(
    `${minutes / 60} hours: ${(archive.bytes / MB).toFixed(0)} MB on disk, ` +
      `${((1000 * writing) / (assets * (minutes - filled))).toFixed(0)} µs of CPU to write a forecast, ` +
      `${(reading / READS).toFixed(1)} ms to read an hour, heap ${(heapUsed / MB).toFixed(1)} MB, resident ${(rss / MB).toFixed(0)} MB`,
  );
  await archive.close();
  filled = minutes;
}
