import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { dailyOf, MINUTE, outlookOf, stock } from "../engine/outlook/market.js";
import { scratchFolder } from "../support/cli.js";
import { eventually, startServe } from "../support/service.js";

it("a daily candle file in history makes the outlook live on the first day, through a restart", async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const candles = stock(101, { asset: "ACME", bar: 5 * MINUTE });
  const rows = dailyOf(candles)
    .slice(0, -1)
    .map(
      ({ time, price, high, low }) =>
        `${new Date(time).toISOString().slice(0, 10)},${price},${high},${low},${price}`,
    );
  const history = join(folder.path, "ACME.csv");
  writeFileSync(history, `Date,Open,High,Low,Close\n${rows.join("\n")}\n`);
  const options = { config: { bar: "5m", history: [history] }, dataDir: join(folder.path, "data") };
  const forecastAfter = async (service, ticks) => {
    await service.post("/v1/ticks", ticks);
    const asOf = new Date(ticks.at(-2).time).toISOString();
    return eventually(async () => {
      const { body } = await service.get("/v1/assets/ACME");
      return body.type === "forecast" && body.asOf === asOf && body;
    });
  };

  const first = await startServe(options);
  onTestFinished(first.kill);
  const morning = await forecastAfter(first, candles.slice(-78, -48));
  expect(morning.status).toBe("warming");
  expect(morning.outlook.map(({ status }) => status)).toEqual(["live", "live", "live"]);
  expect(
    await first.metric('tailwatch_outlook_var{asset="ACME",horizon="1d",side="long",level="0.99"}'),
  ).toBe(outlookOf(morning, "1d").risk.at(-1).long.var);
  await first.stop();

  const second = await startServe(options);
  onTestFinished(second.kill);
  const later = await forecastAfter(second, candles.slice(-48, -45));
  const tenDays = (forecast) => outlookOf(forecast, "10d").risk.at(-1).long.var;
  expect(outlookOf(later, "10d").status).toBe("live");
  expect(tenDays(later) / tenDays(morning)).toBeCloseTo(1, 1);
});
