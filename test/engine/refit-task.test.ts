import { expect, it } from "vitest";
import { refit } from "../../src/engine/refit/task.js";
import { readSeries } from "../../src/files/series.js";
import { resolveModel } from "../../src/filter/presets.js";
import { dataFile, describeWithData } from "../support/shared-data.js";

describeWithData("re-fits of a likelihood with two maxima", () => {
  it("leave the lower one at every fourth version", async () => {
    const { returns: observations } = await readSeries(dataFile("daily/djia-daily.csv"));
    const model = resolveModel("two-component-t");
    const history = { observations, minutes: new Uint16Array(observations.length), covariates: [] };
    const request = { model, bar: "1d", seasonal: false, history };
    const { fitted: best } = refit({ ...request, incumbent: null });
    // Near Palumbo's published estimates, which lie on the lower one.
    const published = {
      "scale.persistence": 0.996,
      "scale.response": 0.025,
      "scale2.persistence": 0.958,
      "scale2.response": 0.04,
    };
    const parameters = { ...best.parameters };
    for (const [name, estimate] of Object.entries(published)) parameters[name] = { estimate };
    const after = (version) => refit({ ...request, incumbent: { ...best, parameters, version } }).fitted;

    expect(after(3).parameters["scale2.persistence"].estimate).toBeGreaterThan(0.9);
    expect(after(4).logLikelihood).toBeCloseTo(best.logLikelihood, 2);
    expect(after(4).parameters["scale2.persistence"].estimate).toBeLessThan(0.3);
  });
});
