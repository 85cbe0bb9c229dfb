// npm run bench [-- --json] [-- NAME…]: each measurement beside its baseline, taken in the same run.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { formatTable } from "../src/text-table.js";
import type { Measurement } from "./measurement.js";

const SUITES: readonly string[] = [
  "step",
  "fits",
  "kafka",
  "latency",
  "fanout",
  "scale",
  "commits",
  "footprint",
  "workers",
  "portfolio",
  "book",
];

const TARGETS: ReadonlyMap<string, readonly ["≤" | "≥", number]> = new Map([
  ["step", ["≤", 2]],
  ["kafka", ["≥", 0.7]],
  ["latency", ["≤", 1.5]],
  ["fit-simple", ["≤", 0.2]],
  ["fit-default", ["≤", 1]],
  ["refit", ["≤", 0.33]],
  ["fanout", ["≥", 0.8]],
  ["scale", ["≤", 1.3]],
  ["memory", ["≤", 1]],
]);

interface Result extends Measurement {
  readonly ratio: number | null;
}

/** Each suite gets a process of its own, so that none inherits another's heap or compiled code. */
function runSuite(suite: string): Result[] {
  console.error(`Running ${suite}`);
  const runner = fileURLToPath(new URL("./run-suite.ts", import.meta.url));
  try {
    const output = execFileSync(process.execPath, ["--expose-gc", "--import", "tsx", runner, suite], {
      stdio: ["ignore", "pipe", "inherit"],
      encoding: "utf8",
    });
    const measurements: Measurement[] = JSON.parse(output.trimEnd().split("\n").at(-1)!);
    return measurements.map((each) => ({
      ...each,
      ratio: each.baseline === null ? null : each.ours / each.baseline,
    }));
  } catch {
    console.error(`The ${suite} benchmark failed`);
    process.exitCode = 1;
    return [];
  }
}

function rowOf({ name, ours, baseline, unit, ratio }: Result): string[] {
  const figure = (value: number | null): string =>
    value?.toLocaleString("en-US", { maximumSignificantDigits: 3 }) ?? "";
  const [relation, limit] = TARGETS.get(name) ?? [];
  if (limit === undefined || ratio === null)
    return [name, unit, figure(ours), figure(baseline), figure(ratio)];
  const isMet = relation === "≤" ? ratio <= limit : ratio >= limit;
  return [
    name,
    unit,
    figure(ours),
    figure(baseline),
    figure(ratio),
    `${relation} ${limit}`,
    isMet ? "met" : "MISSED",
  ];
}

const { values, positionals } = parseArgs({ options: { json: { type: "boolean" } }, allowPositionals: true });
const unknown = positionals.find((name) => !SUITES.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${SUITES.join(", ")}`);
  process.exit(1);
}
const results = (positionals.length > 0 ? positionals : SUITES).flatMap(runSuite);
const heading = ["name", "unit", "ours", "baseline", "ratio", "target"];
console.log(
  values.json ? JSON.stringify(results, null, 2) : formatTable([heading, ...results.map(rowOf)], 2),
);
