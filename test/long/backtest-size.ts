// How often each backtest rejects forecasts that are right. Usage: npm run montecarlo:backtests [-- RUNS]
import { formatTable } from "../../src/text-table.js";
import { rejectionRates } from "../backtest/size-study.js";

const runs = Number(process.argv[2] ?? 2000);
const designs = [250, 2500].flatMap((bars) => [0.95, 0.99].map((level) => ({ bars, level })));
const columns = designs.map((design) => {
  console.error(`${runs} runs of ${design.bars} bars at ${design.level}`);
  // A Monte Carlo test has its size at any number of draws that is one short of a multiple of 20.
  return rejectionRates({ ...design, runs, draws: 199 });
});

const percent = (rate) => (100 * rate).toFixed(1);
const cell = (name, { simulated, asymptotic }) =>
  / (long|short|both)$/.test(name) ? `${percent(simulated)} (${percent(asymptotic)})` : percent(simulated);
const rows = [...columns[0].keys()].map((name) => [
  name,
  ...columns.map((rates) => cell(name, rates.get(name))),
]);
console.log("Rejections at 5%, in percent; by the asymptotic p-value in brackets.");
console.log(formatTable([["Test", ...designs.map(({ bars, level }) => `${bars} bars, ${level}`)], ...rows]));
console.log(`Standard error: ${percent(Math.sqrt((0.05 * 0.95) / runs))}`);
