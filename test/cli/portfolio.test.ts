import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { parseHoldings } from "../../src/cli/portfolio-report/holdings.js";
import { RETURNS } from "../engine/portfolio/support.js";
import { parseLines, runCli, scratchFolder } from "../support/cli.js";

const folder = scratchFolder();
afterAll(folder.remove);

/** Daily prices. COPY is A at another price, and NEW is listed for the last 50 days and OLD for the first 300. */
function writePanel() {
  const prices = { A: 100, B: 50, M: 4000 };
  const rows = Array.from({ length: 400 }, (_, day) => {
    for (const asset of Object.keys(prices)) prices[asset] *= 1 + RETURNS[asset][day];
    const date = new Date(Date.UTC(2020, 0, 1 + day)).toISOString().slice(0, 10);
    return [
      date,
      prices.A,
      prices.B,
      prices.M,
      (3 * prices.A).toFixed(4),
      day < 350 ? "" : 10 + RETURNS.C[day],
      day < 300 ? 20 + RETURNS.C[day] : "",
    ].join();
  });
  const path = join(folder.path, "panel.csv");
  writeFileSync(path, ["date,A,B,M,COPY,NEW,OLD", ...rows].join("\n"));
  return path;
}

const panel = writePanel();
const DCC = ["--covariance", "dcc"];

describe("tailwatch portfolio", () => {
  it("prints tables of risk, contributions, tests and the walk forward", async () => {
    const { stdout, code } = await runCli([
      "portfolio",
      panel,
      "--positions",
      "A=1e6,B=-250000",
      "--market",
      "M",
    ]);
    expect(code).toBe(0);
    for (const text of [
      "3 assets, 399 returns at 1d",
      "CoVaR given M",
      "-250,000.00",
      "normal-kuhn-tucker",
      "Outlook at 99%",
      "GARCH-t",
      "Walking forward: 147 bars",
    ]) {
      expect(stdout).toContain(text);
    }
  });

  it("counts the breaches that a replay of the same portfolio shows", async () => {
    const config = join(folder.path, "book.yaml");
    writeFileSync(config, "model: beta-t-egarch\nportfolios: {portfolio: {weights: {A: 0.5, B: 0.5}}}");
    const report = JSON.parse(
      (await runCli(["portfolio", panel, "--weights", "A,B", "--config", config, "--json"])).stdout,
    );
    const replay = await runCli(["replay", panel, "--config", config]);
    const events = parseLines(replay.stdout).filter(
      ({ type, status }) => type === "portfolio" && status === "live",
    );
    const breaches = events.slice(1).filter((event, bar) => -event.return > events[bar].risk[0].var);
    expect(report.backtest.levels[0]).toMatchObject({
      level: 0.95,
      observations: events.length - 1,
      breaches: breaches.length,
    });
    expect(breaches.length).toBeGreaterThan(0);
    expect(report.risk[0].var / events.at(-1).risk[0].var).toBe(1);
    const scored = JSON.parse((await runCli(["backtest", panel, "--config", config, "--json"])).stdout);
    expect(scored.portfolios).toEqual([{ portfolio: "portfolio", backtest: report.backtest }]);
  });

  it("names the member whose prices end early, since the risk is then not today's", async () => {
    const { stdout, stderr } = await runCli([
      "portfolio",
      panel,
      "--weights",
      "A,OLD",
      ...DCC,
      "--no-backtest",
    ]);
    expect(stderr).toContain('Warning: the prices of "OLD" end at 2020-10-26');
    expect(stdout).toContain("2020-01-01 to 2020-10-26");
  });

  it("by default carries on past a member's last price, and says so", async () => {
    const { stdout, stderr } = await runCli(["portfolio", panel, "--weights", "A,OLD", "--no-backtest"]);
    expect(stderr).toContain('no bar from "OLD" since 2020-10-26');
    expect(stdout).toContain("2020-01-01 to 2021-02-03");
  });

  it.each([
    ["A=1,COPY=1", /panel.csv: "A" and "COPY" are duplicates/],
    ["A=1,NEW=1", /panel.csv: too short a history: the assets share 49 returns, and a fit needs 100/],
    ["A=1,Z=1", /--weights: unknown asset "Z". The file has "A", "B", "M", "COPY", "OLD" and "NEW"/],
  ])("refuses --weights %s with one clear line", async (weights, message) => {
    const { stdout, stderr, code } = await runCli(["portfolio", panel, "--weights", weights, ...DCC]);
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr.trim().split("\n").at(-1)).toMatch(message);
  });
});

describe("holdings on the command line", () => {
  const assets = ["IBM", "EURUSD=X", "SPX"];

  it.each([
    [{ market: "SPX" }, { weights: { IBM: 0.5, "EURUSD=X": 0.5 } }],
    [{ weights: "IBM, SPX" }, { weights: { IBM: 0.5, SPX: 0.5 } }],
    [{ weights: "IBM,EURUSD=X" }, { weights: { IBM: 0.5, "EURUSD=X": 0.5 } }],
    [{ weights: "EURUSD=X=-0.5, IBM = 1.5" }, { weights: { "EURUSD=X": -0.5, IBM: 1.5 } }],
  ])("reads %j", (flags, holdings) => expect(parseHoldings(flags, assets)).toEqual(holdings));

  it.each([
    [{ weights: "IBM=1,IBM=2" }, 'duplicate asset "IBM"'],
    [{ weights: "IBM=" }, "expected NAME=NUMBER"],
    [{ weights: "IBM=1,SPX" }, "expected NAME=NUMBER"],
    [{ positions: "ibm=1" }, 'Did you mean "IBM"?'],
    [{ market: "DJI" }, '--market: unknown asset "DJI"'],
  ])("refuses %j", (flags, cause) => expect(() => parseHoldings(flags, assets)).toThrow(cause));
});
