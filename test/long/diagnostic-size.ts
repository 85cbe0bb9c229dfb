/** npm run montecarlo:diagnostics -- [runs] [observations] [part of an experiment's name] */
import { formatTable } from "../../src/text-table.js";
import { EXPERIMENTS, pValuesOf, rejectionRate } from "../diagnostics/monte-carlo.js";

const [runs = "300", count = "2000", part = ""] = process.argv.slice(2);

for (const name of Object.keys(EXPERIMENTS).filter((name) => name.includes(part))) {
  const rows = [...pValuesOf(name, Number(count), Number(runs))].map(([test, pValues]) => [
    test,
    String(pValues.length),
    ...[0.05, 0.01].map((level) => `${(100 * rejectionRate(pValues, level)).toFixed(1)}%`),
  ]);
  console.log(
    `${name}: ${count} observations\n${formatTable([["test", "runs", "at 5%", "at 1%"], ...rows])}`,
  );
}
