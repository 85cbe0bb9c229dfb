// Fits on the Dow Jones, against Python's arch package. PYTHON names the interpreter (default python3).
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { estimatesOf, type FitResult, fitModel } from "../src/estimation/fit.js";
import { readSeries } from "../src/files/series.js";
import { resolveModel } from "../src/filter/presets.js";
import { type Measurement, median, timed } from "./measurement.js";

const DATA = fileURLToPath(new URL("../../shared/data/daily/djia-daily.csv", import.meta.url));
const PEER = fileURLToPath(new URL("./arch_peer.py", import.meta.url));
const PYTHON = process.env.PYTHON ?? "python3";
const ROUNDS = 5;
const WARM_UPS = 3;
const REPEATS = 5;
const WINDOW = 3000;
const STEP = 250;
/** Where the re-fitted windows end. The time is their mean, since some need more steps than others. */
const ENDS = [3878, 4878, 5878, 6878, 7878];

type Timings = Record<"simple" | "default" | "refit", number>;

async function medianTime(work: () => readonly FitResult[]): Promise<number> {
  for (let i = 0; i < WARM_UPS; i++) {
    if (!work().every((fit) => fit.converged)) throw new Error("A timed fit did not converge");
  }
  const times: number[] = [];
  for (let i = 0; i < REPEATS; i++) times.push(await timed(work));
  return median(times);
}

async function timeOurs(returns: Float64Array): Promise<Timings> {
  const [simple, guarded] = [resolveModel("beta-t-egarch"), resolveModel("default")];
  const windowTo = (end: number): { observations: Float64Array } => ({
    observations: returns.subarray(end - WINDOW, end),
  });
  const starts = ENDS.map((end) => estimatesOf(fitModel(guarded, windowTo(end - STEP)).parameters));
  const refits = (): FitResult[] =>
    ENDS.map((end, i) => fitModel(guarded, windowTo(end), { start: starts[i] }));
  return {
    simple: await medianTime(() => [fitModel(simple, { observations: returns })]),
    default: await medianTime(() => [fitModel(guarded, { observations: returns })]),
    refit: (await medianTime(refits)) / ENDS.length,
  };
}

function timePeer(returns: Float64Array): Timings {
  const task = { returns: Array.from(returns), repeats: REPEATS, window: WINDOW, step: STEP, ends: ENDS };
  const peer = spawnSync(PYTHON, [PEER], { input: JSON.stringify(task), encoding: "utf8" });
  if (peer.status !== 0) throw new Error(`The arch peer failed: ${peer.stderr}`);
  return JSON.parse(peer.stdout);
}

export async function run(): Promise<Measurement[]> {
  if (!existsSync(DATA)) {
    console.error("Skipped the fits: they need ../shared/data/daily/djia-daily.csv.");
    return [];
  }
  const { returns } = await readSeries(DATA);
  const hasPeer = spawnSync(PYTHON, ["-c", "import arch"]).status === 0;
  if (!hasPeer)
    console.error(`Skipped the fits' baselines: ${PYTHON} cannot import arch. Set PYTHON to one that can.`);
  const [ours, peer]: [Timings[], Timings[]] = [[], []];
  // In turn, so that a change in the machine's speed falls on both alike.
  for (let round = 0; round < ROUNDS; round++) {
    ours.push(await timeOurs(returns));
    if (hasPeer) peer.push(timePeer(returns));
  }
  const compare = (name: string, fit: keyof Timings): Measurement => ({
    name,
    ours: median(ours.map((timings) => timings[fit])),
    baseline: hasPeer ? median(peer.map((timings) => timings[fit])) : null,
    unit: "ms",
  });
  return [compare("fit-simple", "simple"), compare("fit-default", "default"), compare("refit", "refit")];
}
