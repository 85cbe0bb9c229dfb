// Fits on the Dow Jones, against Python's arch package. PYTHON names the interpreter (default python3).
import { spawn, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { estimatesOf, type FitResult, fitModel } from "../src/estimation/fit.js";
import { readSeries } from "../src/files/series.js";
import { resolveModel } from "../src/filter/presets.js";
import { type Measurement, median } from "./measurement.js";

const DATA = fileURLToPath(new URL("../../shared/data/daily/djia-daily.csv", import.meta.url));
const PEER = fileURLToPath(new URL("./arch_peer.py", import.meta.url));
const PYTHON = process.env.PYTHON ?? "python3";
const WARM_UPS = 5;
const REPEATS = 31;
const WINDOW = 3000;
const STEP = 250;
/** Where the re-fitted windows end. The time is their mean, since some need more steps than others. */
const ENDS = [3878, 4878, 5878, 6878, 7878];

interface Peer {
  /** In milliseconds a fit. */
  time(name: string): Promise<number>;
  stop(): void;
}

function ourFits(returns: Float64Array): Record<string, () => FitResult[]> {
  const [simple, guarded] = [resolveModel("beta-t-egarch"), resolveModel("default")];
  const windowTo = (end: number): { observations: Float64Array } => ({
    observations: returns.subarray(end - WINDOW, end),
  });
  const starts = ENDS.map((end) => estimatesOf(fitModel(guarded, windowTo(end - STEP)).parameters));
  return {
    "fit-simple": () => [fitModel(simple, { observations: returns })],
    "fit-default": () => [fitModel(guarded, { observations: returns })],
    refit: () => ENDS.map((end, i) => fitModel(guarded, windowTo(end), { start: starts[i] })),
  };
}

function timeFits(work: () => FitResult[]): number {
  const start = performance.now();
  const fits = work();
  const milliseconds = performance.now() - start;
  if (!fits.every(({ converged }) => converged)) throw new Error("A timed fit did not converge");
  return milliseconds / fits.length;
}

function startPeer(returns: Float64Array): Peer | null {
  if (spawnSync(PYTHON, ["-c", "import arch"]).status !== 0) {
    console.error(`Skipped the fits' baselines: ${PYTHON} cannot import arch. Set PYTHON to one that can.`);
    return null;
  }
  // One thread, as we have.
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1" };
  const { stdin, stdout } = spawn(PYTHON, [PEER], { env, stdio: ["pipe", "pipe", "inherit"] });
  const answers = createInterface(stdout)[Symbol.asyncIterator]();
  stdin.write(
    `${JSON.stringify({ returns: Array.from(returns), window: WINDOW, step: STEP, ends: ENDS })}\n`,
  );
  return {
    async time(name: string): Promise<number> {
      stdin.write(`${name}\n`);
      const { value, done } = await answers.next();
      if (done) throw new Error("The arch peer failed");
      return Number(value);
    },
    stop: () => stdin.end(),
  };
}

export async function run(): Promise<Measurement[]> {
  if (!existsSync(DATA)) {
    console.error("Skipped the fits: they need ../shared/data/daily/djia-daily.csv.");
    return [];
  }
  const { returns } = await readSeries(DATA);
  const peer = startPeer(returns);
  const measurements: Measurement[] = [];
  for (const [name, fit] of Object.entries(ourFits(returns))) {
    const [ours, theirs]: [number[], number[]] = [[], []];
    // In turn, so that a change in the machine's speed falls on both alike.
    for (let round = 0; round < WARM_UPS + REPEATS; round++) {
      ours.push(timeFits(fit));
      if (peer) theirs.push(await peer.time(name));
    }
    const baseline = peer && median(theirs.slice(WARM_UPS));
    measurements.push({ name, ours: median(ours.slice(WARM_UPS)), baseline, unit: "ms" });
  }
  peer?.stop();
  return measurements;
}
