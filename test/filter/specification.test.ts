import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { loadModel } from "../../src/files/model-file.js";
import { modelOf } from "../../src/filter/model.js";
import { modelChoiceSchema, PRESET_NAMES, resolveModel } from "../../src/filter/presets.js";
import { modelSpecSchema } from "../../src/filter/specification.js";
import { validate } from "../../src/validate.js";
import { scratchFolder } from "../support/cli.js";

const resolve = (choice) => resolveModel(validate(modelChoiceSchema, choice, "model"));
const namesOf = (choice) => modelOf(resolve(choice)).parameters.map(({ name }) => name);

describe("a specification", () => {
  it.each(PRESET_NAMES)("of %s survives JSON, and its copy shares the compiled model", (name) => {
    const spec = resolveModel(name);
    const copy = modelSpecSchema.parse(JSON.parse(JSON.stringify(spec)));
    expect(copy).toEqual(spec);
    expect(modelOf(copy)).toBe(modelOf(spec));
  });

  it("keeps what an amendment leaves out, and drops the guards of parameters that it removes", () => {
    const spec = resolve({ preset: "default", scale: { components: 1 }, shapes: { tail: 5 } });
    expect(spec.scale).toEqual({ ...resolveModel("default").scale, components: 1 });
    expect(spec.shapes).toEqual({ tail: 5, peakedness: 2, skew: "estimated" });
    expect(Object.keys({ ...spec.priors, ...spec.bounds }).sort()).toEqual([
      "location",
      "scale.leverage",
      "scale.persistence",
      "scale.response",
      "skew",
    ]);
  });

  it("leaves the other side as the group had it when an amendment names one side", () => {
    expect(resolve({ preset: "beta-t-egarch", shapes: { leftPeakedness: "estimated" } }).shapes).toEqual({
      tail: "estimated",
      leftPeakedness: "estimated",
      rightPeakedness: 2,
      skew: 0.5,
    });
  });

  it("has no parameter for what is pinned or fixed", () => {
    const normal = {
      shapes: { tail: "infinite", peakedness: 2, skew: 0.5 },
      fixed: { "scale.persistence": 0.9 },
    };
    expect(namesOf(normal)).toEqual(["logScale", "scale.response", "location"]);
  });

  it.each([
    ["defualt", /"defualt" is not a preset/],
    [{ preset: "default", scale: { component: 1 } }, /unknown key "scale.component"/],
    [{ family: "cauchy" }, /"cauchy" is not one of generalised-t/],
    [{ shapes: { tails: 4 } }, /no shape "tails"/],
    [{ shapes: { tail: "moving" } }, /shapes.tail: expected a number/],
    [{ shapes: { tail: 4, leftTail: 3 } }, /"tail" or "leftTail", not both/],
    [{ shapes: { skew: 1.5 } }, /shapes.skew: 1.5 is not between/],
    [{ shapes: { skew: "infinite" } }, /shapes.skew: this shape cannot be infinite/],
    [{ shapes: { tail: { dynamics: "qar", floor: 5, limits: [2, 4] } } }, /no room to move/],
    [{ shapes: { peakedness: { dynamics: "qar" } } }, /shapes.peakedness.scaling: .* use "none"/],
    [{ scale: { burst: { response: 0.5 } } }, /scale.burst: .* negative/],
    [{ preset: "gb2", scale: { leverage: "centred" } }, /scale.leverage: .* no sign/],
    [{ covariates: ["vix"], covariatesIn: ["location"] }, /covariatesIn: .*\(scale\)/],
    [{ priors: { "scale.persistance": { mean: 0.9, sd: 1 } } }, /priors: .* "scale.persistance"/],
    [{ bounds: { skew: [0.6, 0.4] } }, /bounds: no value of skew/],
    [{ fixed: { omega: 1 } }, /fixed: .* "omega"/],
  ])("%j is refused, naming the fault", (choice, message) => {
    expect(() => resolve(choice)).toThrow(message);
  });
});

describe("a model file", () => {
  const folder = scratchFolder();
  afterAll(folder.remove);
  const load = (text) => {
    writeFileSync(join(folder.path, "model.yaml"), text);
    return loadModel(join(folder.path, "model.yaml"));
  };

  it("may amend a preset in YAML", () => {
    expect(load("preset: gen-t\nlocation: {inMean: true}").location.inMean).toBe(true);
  });

  it("may be a fit, whose model is taken", () => {
    expect(load(JSON.stringify({ model: resolveModel("nig"), parameters: {} }))).toEqual(resolveModel("nig"));
  });

  it.each([
    ["scale: {components: 1", /model.yaml: .*line 1/],
    ["date,close\n2020-01-01,3\n", /model.yaml: expected a model/],
    ["", /model.yaml: expected a model/],
    ["shape: {}", /model.yaml: unknown key "shape"/],
  ])("holding %j is refused by name", (text, message) => {
    expect(() => load(text)).toThrow(message);
  });

  it("that does not exist is refused with the list of presets", () => {
    expect(() => loadModel("garch")).toThrow(/"garch" is neither a file nor a preset \(default, /);
  });
});
