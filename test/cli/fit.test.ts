import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { fittedModelSchema } from "../../src/engine/events/parameter-set.js";
import { runCli, scratchFolder } from "../support/cli.js";

const folder = scratchFolder();
afterAll(folder.remove);

function save(name, text) {
  writeFileSync(join(folder.path, name), text);
  return join(folder.path, name);
}

async function output(...args) {
  const { stdout, stderr, code } = await runCli(args);
  expect(code, stderr).toBe(0);
  return stdout;
}

describe("simulate and fit", () => {
  const simulation = ["simulate", "--model", "beta-t-egarch", "--bars", "3001", "--bar", "5m", "--seed", "7"];
  let [csv, prices, fit] = [];

  beforeAll(async () => {
    csv = await output(...simulation);
    prices = save("prices.csv", csv);
    fit = JSON.parse(await output("fit", prices, "--model", "beta-t-egarch", "--json"));
  });

  it("draws the same prices from the same seed", async () => {
    expect(await output(...simulation)).toBe(csv);
  });

  it("writes a fit that the service can load, with the file's bar and the simulated parameters", () => {
    expect(fittedModelSchema.parse(fit)).toMatchObject({ bar: "5m", observations: 3000, converged: true });
    const { estimate, standardError } = fit.parameters["tail.inverseIndex"];
    expect(Math.abs(estimate - 1 / 6)).toBeLessThan(3 * standardError);
    expect(fit.aic).toBeCloseTo(10 - 2 * fit.logLikelihood, 6);
  });

  it("simulates from a fit's own estimates and bar", async () => {
    const rising = { ...fit, parameters: { ...fit.parameters, location: { estimate: 0.1 } } };
    const rows = (
      await output("simulate", "--model", save("fit.json", JSON.stringify(rising)), "--bars", "11")
    ).split("\n");
    const [time, close] = rows[11].split(",");
    expect(Date.parse(time) - Date.parse(rows[10].split(",")[0])).toBe(300_000);
    expect(Math.log(close / 100)).toBeCloseTo(1, 1);
  });

  it("carries a covariate from a file through simulate and back into a fit's table", async () => {
    const rows = csv
      .trim()
      .split("\n")
      .map((line, t) => `${line},${t === 0 ? "volume" : 50 + (t % 7)}`);
    const model = save("model.yaml", "preset: gb2\ncovariates: [volume]\nfixed: {peakedness: 2}");
    const drawn = await output(
      "simulate",
      "--model",
      model,
      "--bars",
      "700",
      "--covariates",
      save("volume.csv", rows.join("\n")),
    );
    const table = await output("fit", save("values.csv", drawn), "--model", model);
    expect(table).toContain("700 observations at 1d, converged");
    expect(table).toMatch(/^covariate\.volume\.mean +53\.000 +- +-$/m);
    expect(table).toMatch(/^scale\.covariate\.volume( +-?[\d.e-]+){3}$/m);
  });

  it("labels a fit on weekly rows as weekly, so that a daily service does not load it", async () => {
    const weekly = await output("simulate", "--model", "beta-t-egarch", "--bars", "200", "--bar", "7d");
    const { bar } = JSON.parse(
      await output("fit", save("weekly.csv", weekly), "--model", "beta-t-egarch", "--json"),
    );
    expect(bar).toBe("7d");
  });

  it("ranks the candidates under --model auto, and fits the winner", async () => {
    const short = save("short.csv", csv.split("\n").slice(0, 600).join("\n"));
    const { model, selection } = JSON.parse(await output("fit", short, "--model", "auto", "--json"));
    expect(selection.ranking.length).toBeGreaterThan(2);
    expect(selection.ranking[0].name).toBe(model.name);
  });

  it.each([
    [
      () => ["fit", save("flat.csv", csv.replace(/,\d.*/g, ",5"))],
      /error: .*flat\.csv: all 3000 observations are 0/,
    ],
    [() => ["simulate", "--bars", "1.5"], /--bars.*whole number/],
  ])("refuses bad input with one message and no stack trace (%#)", async (args, message) => {
    const { stdout, stderr, code } = await runCli(args());
    expect({ stdout, code }).toEqual({ stdout: "", code: 1 });
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n\s+at /);
  });
});
