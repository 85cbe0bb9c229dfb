/** npm run montecarlo:portfolio-joint -- [runs] [observations] [part of an experiment's name] */
import { formatTable } from "../../src/text-table.js";
import { RECOVERIES, recover } from "../portfolio/recovery.js";

const [runs = "200", count = "2000", part = ""] = process.argv.slice(2);
const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const percent = (flags) => `${(100 * average(flags.map(Number))).toFixed(1)}%`;

for (const name of Object.keys(RECOVERIES).filter((name) => name.includes(part))) {
  const all = Array.from({ length: Number(runs) }, (_, run) => recover(name, Number(count), run));
  const accepted = all.filter(({ refusal }) => refusal === null);
  const rows = Object.entries(accepted[0].parameters).map(([parameter, { truth }]) => {
    const found = accepted.map(({ parameters }) => parameters[parameter]);
    const inside = found.filter(({ standardError }) => standardError !== null);
    const mean = average(found.map(({ estimate }) => estimate));
    const spread = Math.sqrt(average(found.map(({ estimate }) => (estimate - mean) ** 2)));
    const figures = [truth, mean, spread, average(inside.map(({ standardError }) => standardError))];
    return [
      parameter,
      ...figures.map((figure) => figure.toPrecision(3)),
      percent(inside.map(({ estimate, standardError }) => Math.abs(estimate - truth) < 1.96 * standardError)),
      String(found.length - inside.length),
    ];
  });
  const header = ["parameter", "truth", "mean", "sd", "mean error", "95% covers", "on a bound"];
  console.log(`${name}: ${count} observations, ${accepted.length} of ${runs} fits accepted`);
  console.log(
    `${formatTable([header, ...rows])}The 99% VaR's band covers ${percent(accepted.map((run) => run.isCovered))}\n`,
  );
}
