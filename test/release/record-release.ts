// Records what a built release offers and stores: npm run record:release -- RELEASE_FOLDER FIXTURE_FOLDER
// Each release is recorded once, into a folder of its own. Recording over one would hide a broken promise.
import { deepStrictEqual } from "node:assert";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { startBroker } from "../support/broker-process.js";
import { scratchFolder } from "../support/cli.js";
import { startServe } from "../support/service.js";
import { answersOf, firingAlerts, goOn, runToStop, scenario } from "./scenario.js";
import { surfaceOf } from "./surface.js";
import { dumpTopics, kafkaSettings } from "./topics.js";

if (process.argv.length !== 4) throw new Error("Expected a built release's folder and a folder to write to");
const [release, folder] = process.argv.slice(2).map((path) => resolve(path));
const cli = join(release, "dist", "cli.js");
const keep = (name, data) => writeFileSync(join(folder, name), gzipSync(data, { level: 9 }));

/** Runs the release to the stop, has `keepStore` copy what it stored, and lets the release go on from there. */
async function record(options, keepStore) {
  const first = await startServe({ ...options, cli });
  await runToStop(first);
  const [answers, firing] = [await answersOf(first, scenario.paths), await firingAlerts(first)];
  await first.stop();
  await keepStore();
  const second = await startServe({ ...options, cli });
  const later = await goOn(second, scenario);
  await second.stop();
  return { ...scenario, answers, firing, later };
}

async function recordEmbedded() {
  const data = scratchFolder();
  return record({ config: scenario.config, dataDir: data.path }, () =>
    keep("embedded-store.mdb.gz", readFileSync(join(data.path, "store.mdb"))),
  ).finally(data.remove);
}

async function recordKafka() {
  const { address, stop } = await startBroker();
  return record({ config: { ...scenario.config, kafka: kafkaSettings(address) } }, async () =>
    keep("kafka-topics.json.gz", JSON.stringify(await dumpTopics(address))),
  ).finally(stop);
}

async function recordSurface() {
  writeFileSync(join(folder, "surface.txt"), `${(await surfaceOf(release)).join("\n")}\n`);
}

mkdirSync(folder, { recursive: true });
const [embedded, kafka] = await Promise.all([recordEmbedded(), recordKafka(), recordSurface()]);
deepStrictEqual(kafka, embedded, "The two logs published different events");
keep("published.json.gz", JSON.stringify(embedded));
