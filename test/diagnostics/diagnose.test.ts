import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { resolveModel } from "../../src/filter/presets.js";
import { runCli, scratchFolder } from "../support/cli.js";
import { dataFile, describeWithData } from "../support/shared-data.js";
import { draw } from "./monte-carlo.js";

async function diagnose(...args) {
  const { stdout, stderr, code } = await runCli(["diagnose", ...args, "--json"]);
  expect(code, stderr).toBe(0);
  const report = JSON.parse(stdout);
  return { ...report, test: (name) => report.tests.find((test) => test.name === name) };
}

describeWithData("diagnose on the papers' samples", () => {
  it("rejects a fixed tail on the Dow Jones at 1%, and finds the moving tail leaves nothing", async () => {
    const { test } = await diagnose(dataFile("daily/djia-daily.csv"), "--model", "dynamic-tail-t");
    for (const method of ["box-ljung", "lm", "gas-lm"])
      expect(test(`fixed-tail.both.${method}`).pValue).toBeLessThan(0.01);
    for (const side of ["both", "left", "right"])
      expect(test(`remaining-tail.${side}.box-ljung`).pValue).toBeGreaterThan(0.05);
    expect(test("remaining-tail.both.nyblom").pValue).toBeGreaterThan(0.05);
    expect(test("vuong").statistic).toBeGreaterThan(1.96);
  });

  it("gives Harvey and Lange's likelihood ratios on silver", async () => {
    const { test } = await diagnose(dataFile("daily/slv-daily.csv"), "--model", "gen-t");
    // Their log-likelihoods are printed to one decimal.
    const published = { "fat-tails.lr": 3.6, "peakedness.lr": 16.2, "asymmetry.tail.lr": 23.4 };
    for (const [name, ratio] of Object.entries(published))
      expect(Math.abs(test(name).statistic - ratio), name).toBeLessThan(0.2);
    expect(test("fat-tails.lr").pValue).toBeLessThan(0.05);
    expect(test("peakedness-and-fat-tails.lm").pValue).toBeLessThan(1e-6);
    expect(test("fat-tails.left.lm").pValue).toBeLessThan(0.01);
    expect(test("fat-tails.right.lm").pValue).toBeGreaterThan(0.5);
  });
});

describe("the diagnose command", () => {
  const folder = scratchFolder();
  afterAll(folder.remove);
  const file = join(folder.path, "ranges.csv");
  const values = {
    logScale: 0,
    "scale.persistence": 0.9,
    "scale.response": 0.2,
    peakedness: 3,
    concentration: 1.5,
    "tail.inverseIndex": 0.25,
  };
  const { observations } = draw({ model: resolveModel("gb2"), values }, 800, 5);
  const rows = [...observations].map(
    (value, day) => `${new Date(day * 86_400_000 + 1e12).toISOString()},${value}\n`,
  );
  writeFileSync(file, `time,close\n${rows.join("")}`);

  it("prints a p-value and a sentence for each test, then the closed forms", async () => {
    const { stdout } = await runCli([
      "diagnose",
      file,
      "--model",
      "gb2",
      "--against",
      "gen-gamma",
      "--lags",
      "5",
    ]);
    expect(stdout).toMatch(/^fixed-tail\.right\.box-ljung +\d+\.\d{3} +0\.\d{4} {2}[A-Z].*\(5 lags\)\.$/m);
    expect(stdout).toMatch(/^fat-tails\.lr .* The tail falls as a power/m);
    expect(stdout).toMatch(/^vuong .*gen-gamma/m);
    for (const heading of ["robust", "HQC", "Information", "Unconditional moments", "News impact"])
      expect(stdout).toContain(heading);
    expect(stdout).not.toMatch(/NaN|undefined|null/);
  });

  it.each([
    [["--lags", "0"], "--lags"],
    [["--model", "gb2", "--against", "nig"], "one models returns and the other values"],
    [["--model", "gb2", "--peakedness", "5000"], "peakedness: 5000 is not between"],
    [["--against", "auto"], "--against"],
  ])("refuses %j with one message", async (flags, message) => {
    const { stdout, stderr, code } = await runCli(["diagnose", file, ...flags]);
    expect({ stdout, code }).toEqual({ stdout: "", code: 1 });
    expect(stderr).toContain(message);
    expect(stderr).not.toContain("    at ");
  });
});
