import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { write } from "../files/samples.js";
import { parseLines, runCli } from "../support/cli.js";
import { inTimeOrder, walk } from "../support/engine.js";
import { dataFile, describeWithData } from "../support/shared-data.js";

const csv = (ticks) =>
  write(["time,symbol,price", ...ticks.map(({ time, asset, price }) => `${time},${asset},${price}`)]);

describe("tailwatch backtest", () => {
  it("prints tables and writes a page that needs nothing else and keeps names as text", async () => {
    const page = write("", "report.html");
    const config = write("model: beta-t-egarch\nlevels: [0.9]\n", "config.yaml");
    const file = csv(inTimeOrder(walk("<script>x", 400), walk("B", 400)));
    const { stdout, stderr, code } = await runCli(["backtest", file, "--config", config, "--html", page]);
    expect(code, stderr).toBe(0);
    expect(stdout).toMatch(/^<script>x: model beta-t-egarch, \d+ forecasts of 1m bars/m);
    expect(stdout).toMatch(/^90% +both +[*≤\d.]+ /m);
    expect(stdout).toMatch(/^The 90% VaR of the next bar (held|was .*): \d+ long and \d+ short breaches/m);
    expect(stdout).toContain("Every asset at its highest level");
    expect(stdout).toContain("Alerts that would have fired");
    const html = readFileSync(page, "utf8");
    expect(html.match(/<svg/g)).toHaveLength(8);
    expect(html).toContain("&#60;script&#62;x");
    expect(html).not.toMatch(/<script|https?:|src=|href=|NaN|Infinity|undefined/);
  });

  it("lists the alerts that a replay fires, each with its end", async () => {
    const config = write("model: beta-t-egarch\nalerts: [{ rule: breach }]\n", "config.yaml");
    const args = [csv(walk("A", 1600)), "--config", config];
    const replayed = parseLines((await runCli(["replay", ...args])).stdout).filter(
      ({ type }) => type === "alert",
    );
    const { alerts } = JSON.parse((await runCli(["backtest", ...args, "--json"])).stdout).assets[0];
    const inState = (wanted) => replayed.filter(({ state }) => state === wanted);
    expect(inState("firing").length).toBeGreaterThan(10);
    expect(alerts).toMatchObject({
      days: 2,
      criticals: 0,
      warnings: inState("firing").length,
      fired: inState("firing"),
    });
    expect(alerts.fired.flatMap(({ resolvedAt }) => resolvedAt ?? [])).toEqual(
      inState("resolved").map(({ asOf }) => asOf),
    );
  });

  it("says why a file is too short", async () => {
    const { stdout, stderr, code } = await runCli(["backtest", csv(walk("A", 20))]);
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr).toMatch(/error: .*too few bars.*at least 30/);
  });

  it("does not write its page over its input", async () => {
    const file = csv(walk("A", 20));
    const { stderr } = await runCli(["backtest", file, "--html", file]);
    expect(stderr).toContain("it is the input file");
  });
});

describeWithData("tailwatch backtest on silver", () => {
  it("finds breach rates near nominal, and a better log score than the normal EWMA", async () => {
    const { stdout } = await runCli([
      "backtest",
      dataFile("daily/slv-daily.csv"),
      "--model",
      "beta-t-egarch",
      "--json",
    ]);
    const [{ levels, rivals, observations }] = JSON.parse(stdout).assets;
    expect(observations).toBeGreaterThan(1900);
    expect(levels.map(({ level }) => level)).toEqual([0.95, 0.975, 0.99]);
    expect(Math.abs(levels[0].long.breachRate + levels[0].short.breachRate - 0.1)).toBeLessThan(0.02);
    expect(rivals[1].dieboldMariano.logScore.statistic).toBeLessThan(-2);
  });
});
