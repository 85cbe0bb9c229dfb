// One step of the default model as the engine takes it, against parsing one tick.
import { createFilter, typicalParameters } from "../src/filter/create-filter.js";
import type { Filter } from "../src/filter/filter.js";
import { resolveModel } from "../src/filter/presets.js";
import { simulate } from "../src/filter/simulate.js";
import { seededRandom } from "../src/numerics/random.js";
import { type Measurement, median, timed } from "./measurement.js";

const STEPS = 100_000;
const ROUNDS = 9;
const PROBABILITIES = [0.05, 0.025, 0.01, 0.95, 0.975, 0.99];

function stepThrough(filter: Filter, returns: Float64Array): number {
  let total = 0;
  for (let t = 0; t < returns.length; t++) {
    filter.update(returns[t]!);
    for (let i = 0; i < PROBABILITIES.length; i++) {
      total += filter.quantile(PROBABILITIES[i]!) + filter.tailMean(PROBABILITIES[i]!);
    }
  }
  return total;
}

function parseAll(ticks: readonly string[]): number {
  let total = 0;
  for (let t = 0; t < ticks.length; t++) total += JSON.parse(ticks[t]!).price;
  return total;
}

export async function run(): Promise<Measurement[]> {
  const spec = resolveModel("default");
  const filter = createFilter(spec, typicalParameters(spec, 0.001));
  const random = seededRandom(1);
  const returns = simulate(filter, STEPS, random);
  const ticks = Array.from(returns, (change, t) =>
    JSON.stringify({
      asset: "IBM",
      time: 1381152600123 + t,
      price: Math.round(18152 * Math.exp(change)) / 100,
    }),
  );

  const works = [
    () => stepThrough(filter, returns),
    () => parseAll(ticks),
    () => simulate(filter, STEPS, random),
  ];
  const times = works.map((): number[] => []);
  // In turn, so that a change in the machine's speed falls on all alike.
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, work] of works.entries()) times[i]!.push(await timed(work));
  }
  const [step, parse, draw] = times.map((rounds) => (median(rounds) * 1e6) / STEPS);
  return [
    { name: "step", ours: step!, baseline: parse!, unit: "ns" },
    { name: "simulated-step", ours: draw!, baseline: null, unit: "ns" },
  ];
}
