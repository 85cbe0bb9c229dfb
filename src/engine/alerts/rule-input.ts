import type { Side } from "../../filter/filter.js";
import type { Asset } from "../asset/asset.js";
import type { Assessment, StepResult } from "../asset/step-result.js";
import type { StepInput } from "../operators/work.js";
import type { Verdict } from "./alert-states.js";

/** What a rule sees of one step of an asset. */
export interface RuleInput {
  readonly asset: Asset;
  readonly step: StepInput;
  readonly result: StepResult;
  /** Null when the step made no forecast. */
  readonly assessment: Assessment | null;
}

/** A verdict for each side on which the step says something. */
export type ReadRule<Rule> = (rule: Rule, input: RuleInput) => readonly Verdict[];

const BOTH_SIDES: readonly Side[] = ["left", "right"];

/** Reads a rule that judges each forecast, on the sides that it watches. `judge` gives null to say nothing. */
export function onEachSide<Rule extends { readonly side?: Side | undefined }>(
  judge: (rule: Rule, side: Side, assessment: Assessment, asset: Asset) => Verdict | null,
): ReadRule<Rule> {
  return (rule, { assessment, asset }) => {
    const verdicts: Verdict[] = [];
    if (assessment === null) return verdicts;
    for (const side of rule.side === undefined ? BOTH_SIDES : [rule.side]) {
      const verdict = judge(rule, side, assessment, asset);
      if (verdict !== null) verdicts.push(verdict);
    }
    return verdicts;
  };
}
