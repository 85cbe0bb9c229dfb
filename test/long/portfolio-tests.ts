/** npm run montecarlo:portfolio-tests -- [runs] [observations] [part of an experiment's name] */
import { normalCdf } from "../../src/numerics/test-distributions.js";
import { formatTable } from "../../src/text-table.js";
import { EXPERIMENTS, resultsOf } from "../portfolio/size-and-power.js";

const [runs = "300", count = "1000", part = ""] = process.argv.slice(2);

function row(test, pValues) {
  const rates = [0.05, 0.01].map((level) => {
    const rate = pValues.filter((p) => p < level).length / pValues.length;
    return `${(100 * rate).toFixed(1)}% ± ${(100 * Math.sqrt((rate * (1 - rate)) / pValues.length)).toFixed(1)}`;
  });
  return [test, String(pValues.length), ...rates];
}

for (const name of Object.keys(EXPERIMENTS).filter((name) => name.includes(part))) {
  const results = resultsOf(name, Number(count), Number(runs));
  const rows = [...results].map(([test, found]) =>
    row(
      test,
      found.map(({ pValue }) => pValue),
    ),
  );
  const byLimit = results.get("t-against-symmetric-gh")?.map(({ statistic }) => normalCdf(-statistic));
  if (byLimit) rows.push(row("t-against-symmetric-gh, by its normal limit", byLimit));
  console.log(
    `${name}: ${count} observations\n${formatTable([["test", "runs", "at 5%", "at 1%"], ...rows])}`,
  );
}
