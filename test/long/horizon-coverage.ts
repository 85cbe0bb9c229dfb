// How often real returns over a horizon breach its simulated VaR, walking forward in steps of the horizon.
// npx tsx test/long/horizon-coverage.ts FILE BAR HORIZON, for a file of one asset with no session breaks.

import { riskOverHorizon } from "../../src/engine/queries.js";
import { replay } from "../../src/engine/replay.js";
import { settingsLookup } from "../../src/engine/settings/asset-settings.js";
import { engineSettingsSchema } from "../../src/engine/settings/engine-settings.js";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { openTickFile } from "../../src/files/tick-file.js";

const [path, bar, horizon] = process.argv.slice(2);
const bars = Number(horizon);
const engine = engineSettingsSchema.parse({ bar });
const file = await openTickFile(path, { note: console.error });
const settings = settingsLookup(engine)(file.assets[0]);
const breaches = engine.levels.map((level) => ({ level, long: 0, short: 0 }));
let [parameters, opened, periods] = [null, null, 0];

for await (const { publications } of replay(file.batches(), engine, inlineTaskRunner)) {
  for (const { event, snapshot } of publications) {
    if (event.type === "parameters") parameters = event;
    if (event.type !== "forecast" || event.status !== "live" || event.seq % bars !== 0) continue;
    if (opened !== null) {
      periods++;
      const total = Math.log(event.price / opened.price);
      for (const [index, { long, short }] of opened.risk.entries()) {
        if (-total > long.var) breaches[index].long++;
        if (total > short.var) breaches[index].short++;
      }
    }
    // A seed of its own for each period lets the simulation's error average out.
    const forecast = { asset: String(periods), asOf: event.asOf };
    const basis = { forecast, snapshot, parameters, settings };
    const { risk } = await riskOverHorizon(basis, { bars, paths: 1000 }, inlineTaskRunner);
    opened = { price: event.price, risk };
  }
}

const rate = (count) => `${((100 * count) / periods).toFixed(2)}%`;
console.log(`${periods} periods of ${bars} bars`);
for (const { level, long, short } of breaches)
  console.log(`${level}: long ${rate(long)}, short ${rate(short)}`);
