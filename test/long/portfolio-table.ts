// npm run montecarlo:portfolio -- [--replications 1600] [--seed 1]
import { parseArgs } from "node:util";
import { formatTable } from "../../src/text-table.js";
import { compareWithTable, coverageOf, replicate, TABLE } from "../portfolio/monte-carlo.js";

/** In standard errors. Thirty figures are compared, so a few gaps of two are to be expected. */
const MAX_GAP = 3.5;
const MEASURES = ["var", "es", "covar"];

const { values } = parseArgs({
  options: { replications: { type: "string", default: "1600" }, seed: { type: "string", default: "1" } },
});
const replications = Number(values.replications);
if (!Number.isInteger(replications) || replications < 10)
  throw new Error("--replications must be 10 or more");

const estimates = [
  ["Family", "Parameter", "Estimator", "Mean (sd)", "Published", "Mean standard error", "Gap"],
];
const bands = [["Family", "Covariance", "VaR", "ES", "CoVaR"]];
let passed = true;

function addCoverage(family, covariance, runs) {
  const shares = MEASURES.map((measure) => coverageOf(runs, measure));
  passed &&= shares.every(
    (share) => Math.abs(share - 0.95) < 0.01 + MAX_GAP * Math.sqrt((0.95 * 0.05) / runs.length),
  );
  bands.push([family, covariance, ...shares.map((share) => `${(100 * share).toFixed(1)}%`)]);
}

for (const family of Object.keys(TABLE)) {
  console.error(`${family}: ${replications} replications`);
  const runs = replicate(family, "factor", replications, values.seed);
  for (const row of compareWithTable(family, runs)) {
    passed &&= row.gap < MAX_GAP;
    estimates.push([
      family,
      row.parameter,
      row.estimator,
      `${row.mean.toFixed(4)} (${row.sd.toFixed(4)})`,
      `${row.publishedMean.toFixed(3)} (${row.publishedSd.toFixed(3)})`,
      row.standardError.toFixed(4),
      row.gap.toFixed(1),
    ]);
  }
  addCoverage(family, "factor", runs);
}
console.error(`student-t with DCC: ${replications} replications`);
addCoverage("student-t", "dcc", replicate("student-t", "dcc", replications, values.seed));

console.log(
  `${formatTable(estimates, 3)}\nCoverage of the 95% bands at the 99% level\n${formatTable(bands, 2)}`,
);
console.log(passed ? "Within simulation error." : "NOT within simulation error.");
process.exitCode = passed ? 0 : 1;
