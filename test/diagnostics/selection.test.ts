import { describe, expect, it } from "vitest";
import { candidateModels } from "../../src/diagnostics/candidates.js";
import { selectModel } from "../../src/diagnostics/selection.js";
import { summariseDiagnostics } from "../../src/diagnostics/summary.js";
import { fitModel } from "../../src/estimation/fit.js";
import { typicalParameters } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { InputError } from "../../src/input-error.js";
import { draw } from "./monte-carlo.js";

function candidate(name, changes = {}) {
  const model = candidateModels().find((spec) => spec.name === name);
  return { model, values: { ...typicalParameters(model, 0.01), ...changes } };
}

const simple = candidate("symmetric-one-component");
const lopsided = candidate("two-fixed-tails", {
  "leftTail.inverseIndex": 0.32,
  "rightTail.inverseIndex": 0.02,
  skew: 0.56,
  "scale2.leverage": 0.04,
  "scale2.response": 0.03,
});

describe("choosing a model", () => {
  it("picks the simplest candidate for data drawn from it, and ranks the rest", () => {
    const { fit, ranking, reason } = selectModel(draw(simple, 2000, 1));
    expect(fit.model.name).toBe(simple.model.name);
    expect(ranking.map(({ name }) => name).sort()).toEqual(
      candidateModels()
        .map(({ name }) => name)
        .sort(),
    );
    expect(ranking.map(({ score }) => score)).toEqual(
      ranking.map(({ score }) => score).sort((a, b) => a - b),
    );
    expect(reason).toContain("has the best score");
    expect(reason).toContain("raises no tail-spike alerts");
  });

  it("keeps the tails moving on a first fit's worth of data drawn from moving tails", () => {
    const names = [1, 2, 3].map((seed) => selectModel(draw(candidate("default"), 250, seed)).fit.model.name);
    for (const name of names) expect(["default", "one-moving-tail"]).toContain(name);
  });

  it("replaces an incumbent that the data plainly reject", () => {
    const { fit, reason } = selectModel(draw(lopsided, 4000, 2), simple);
    expect(fit.model.name).toBe("two-fixed-tails");
    expect(reason).toContain("symmetric-one-component is replaced");
  });

  it("keeps an incumbent that is only a little behind, so that two close models do not alternate", () => {
    const uneven = candidate("two-fixed-tails", {
      "leftTail.inverseIndex": 0.3,
      "rightTail.inverseIndex": 0.05,
    });
    const { fit, ranking, reason } = selectModel(draw(uneven, 1500, 3), simple);
    expect(ranking[0].name).toBe("two-fixed-tails");
    expect(fit.model.name).toBe(simple.model.name);
    expect(reason).toContain("symmetric-one-component stays");
  });

  it("says so when a series leaves no candidate usable", () => {
    expect(() => selectModel({ observations: new Float64Array(500).fill(0.01, 499) })).toThrow(InputError);
  });
});

describe("the summary stored with a parameter set", () => {
  it.each(["default", "egb2", "nig", "skew-gen-t", "gb2", "gen-gamma"])(
    "survives JSON for %s, even on 25 observations",
    (name) => {
      const model = resolveModel(name);
      const sample = draw({ model, values: typicalParameters(model, 0.01) }, 25, 4);
      const summary = summariseDiagnostics(fitModel(model, sample), sample);
      expect(JSON.parse(JSON.stringify(summary))).toEqual(summary);
      expect(summary.some(({ name, pValue }) => name.includes("tail.") && pValue > 0 && pValue <= 1)).toBe(
        true,
      );
    },
  );
});
