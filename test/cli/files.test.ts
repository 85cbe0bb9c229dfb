import { describe, expect, it } from "vitest";
import { DAYS, lines, walk } from "../files/market.js";
import { write } from "../files/samples.js";
import { parseLines, runCli } from "../support/cli.js";
import { spread } from "../support/spread.js";

const forecastsOf = ({ stdout }) => parseLines(stdout).filter(({ type }) => type === "forecast");

describe("a file of a spread", () => {
  const ticks = spread("S", 200);
  const levels = ticks.map(({ price }) => price);
  const path = write(
    lines(
      "time,spread",
      ticks.map(({ time }) => time),
      levels,
    ),
    "S.csv",
  );

  it("is replayed as a level under the flag and under the setting alike", async () => {
    const config = write(["assets:", "  - { match: S, changes: absolute }"], "config.yaml");
    const byFlag = forecastsOf(await runCli(["replay", path, "--values", "levels"]));
    expect(byFlag.at(-1)).toMatchObject({ unit: "level", price: levels.at(-1) });
    expect(byFlag.at(-1).return).toBeCloseTo(levels.at(-1) - levels.at(-2), 10);
    expect(forecastsOf(await runCli(["replay", path, "--config", config]))).toEqual(byFlag);
  });

  it("gives a fit that says so, from which levels are simulated", async () => {
    const { stdout } = await runCli([
      "fit",
      path,
      "--values",
      "levels",
      "--model",
      "beta-t-egarch",
      "--json",
    ]);
    expect(JSON.parse(stdout)).toMatchObject({ unit: "level", observations: 199 });
    const drawn = await runCli(["simulate", "--model", write(stdout, "fit.json"), "--bars", "3"]);
    expect(drawn.stdout).toMatch(/^time,level\n[^,]+,0\n[^,]+,-?0\.\d+/);
  });
});

it("portfolio and replay read a file alike", async () => {
  const path = write(lines("Date,HD,LOW,Mid Cap", DAYS, walk("a", 50), walk("b", 70), walk("c", 90)));
  const replayed = await runCli(["replay", path]);
  const held = await runCli(["portfolio", path, "--no-backtest"]);
  const [note] = replayed.stderr.split("\n");
  expect(note).toContain("270 values of 3 assets");
  expect(held.stderr.split("\n")[0]).toBe(note);
});
