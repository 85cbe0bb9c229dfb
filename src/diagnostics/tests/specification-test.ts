/** One row of a diagnosis. The numbers are null where the test does not apply, and `meaning` says why. */
export interface SpecificationTest {
  readonly name: string;
  readonly statistic: number | null;
  readonly pValue: number | null;
  readonly meaning: string;
}

export interface TestResult {
  readonly statistic: number;
  readonly pValue: number;
  /** Such as the lags used. It closes the sentence, in brackets. */
  readonly detail?: string;
}

/** What the result means when the null is rejected, and when it is not. No full stops. */
export interface Conclusions {
  readonly rejected: string;
  readonly kept: string;
}

/** The level at which a sentence speaks of a rejection. */
export const SIGNIFICANCE = 0.05;

export function describeTest(name: string, outcome: TestResult, conclusions: Conclusions): SpecificationTest {
  const { statistic, pValue, detail } = outcome;
  if (!Number.isFinite(statistic) || !Number.isFinite(pValue)) {
    return notApplicable(name, "the sample is too short, or the statistic is not defined on it");
  }
  const reading = pValue < SIGNIFICANCE ? conclusions.rejected : conclusions.kept;
  return { name, statistic, pValue, meaning: detail ? `${reading} (${detail}).` : `${reading}.` };
}

export function notApplicable(name: string, reason: string): SpecificationTest {
  return { name, statistic: null, pValue: null, meaning: `Not tested: ${reason}.` };
}
