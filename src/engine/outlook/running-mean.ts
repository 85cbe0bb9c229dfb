import { z } from "zod";

export const runningMeanSchema = z.object({ sum: z.number(), weight: z.number() });

/** A weighted mean that forgets. The prior is given on reading, so that it can change without a trace. */
export type RunningMean = z.infer<typeof runningMeanSchema>;

export function emptyMean(): RunningMean {
  return { sum: 0, weight: 0 };
}

/** The weight that is kept tends to `memory`. */
export function addToMean(mean: RunningMean, value: number, weight: number, memory: number): void {
  const kept = Math.exp(-weight / memory);
  const added = memory * (1 - kept);
  mean.sum = kept * mean.sum + added * value;
  mean.weight = kept * mean.weight + added;
}

export function meanWithPrior({ sum, weight }: RunningMean, prior: number, priorWeight: number): number {
  return (sum + priorWeight * prior) / (weight + priorWeight);
}

/** As if the values behind `earlier` had been added before those of `mean`. */
export function prependToMean(mean: RunningMean, earlier: RunningMean, memory: number): void {
  const kept = 1 - mean.weight / memory;
  mean.sum += kept * earlier.sum;
  mean.weight += kept * earlier.weight;
}
