/** `Σ first[t] · second[t − lag]`. */
export function dot(first: ArrayLike<number>, second: ArrayLike<number>, lag: number = 0): number {
  let total = 0;
  for (let t = lag; t < first.length; t++) total += first[t]! * second[t - lag]!;
  return total;
}
