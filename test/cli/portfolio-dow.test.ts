import { expect, it } from "vitest";
import { runCli } from "../support/cli.js";
import { dataFile, describeWithData } from "../support/shared-data.js";

const DCC = ["--covariance", "dcc"];

describeWithData("the equally weighted Dow stocks", () => {
  it("are not normal, and their 99% VaR is breached on 0.5% to 2% of days, less often than the normal's", async () => {
    const { stdout } = await runCli([
      "portfolio",
      dataFile("dow30-panel-daily.csv"),
      "--market",
      "DJI",
      ...DCC,
      "--json",
    ]);
    const { contributions, tests, backtest } = JSON.parse(stdout);
    const result = backtest.levels.find(({ level }) => level === 0.99);
    expect(contributions).toHaveLength(30);
    expect(tests.find(({ name }) => name === "normal-kuhn-tucker").pValue).toBeLessThan(1e-6);
    expect(backtest.refits.refused).toBe(0);
    expect(result.breachRate).toBeGreaterThan(0.005);
    expect(result.breachRate).toBeLessThan(0.02);
    expect(result.breaches).toBeLessThan(result.normal.breaches);
  });
});
