import { resolveModel } from "../filter/presets.js";
import type { ModelSpec } from "../filter/specification.js";

/**
 * What `auto` chooses among: `default` and its neighbours. All keep its guards on the scale, and every
 * tail has limits, so none has a freedom that is known to run away live.
 */
export function candidateModels(): ModelSpec[] {
  const preset = "default";
  const standard = resolveModel(preset);
  const asOneTail = <Value>(guards: Record<string, Value>): Record<string, Value> =>
    Object.fromEntries(
      Object.entries(guards)
        .filter(([name]) => name.startsWith("leftTail."))
        .map(([name, guard]) => [name.replace("leftTail", "tail"), guard]),
    );
  // The same range as the long-run level of a moving tail: an index from 3 to 100.
  const fatAtMost = [0.01, 1 / 3];
  const oneFixedTail = { "tail.inverseIndex": fatAtMost };
  return [
    standard,
    resolveModel({
      preset,
      name: "one-moving-tail",
      shapes: { tail: standard.shapes.leftTail! },
      bounds: asOneTail(standard.bounds),
      priors: asOneTail(standard.priors),
    }),
    resolveModel({
      preset,
      name: "two-fixed-tails",
      shapes: { leftTail: "estimated", rightTail: "estimated" },
      bounds: { "leftTail.inverseIndex": fatAtMost, "rightTail.inverseIndex": fatAtMost },
    }),
    resolveModel({ preset, name: "one-fixed-tail", shapes: { tail: "estimated" }, bounds: oneFixedTail }),
    resolveModel({
      preset,
      name: "symmetric-one-component",
      scale: { components: 1 },
      shapes: { tail: "estimated", skew: 0.5 },
      bounds: oneFixedTail,
    }),
  ];
}
