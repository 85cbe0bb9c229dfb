/**
 * Every autocovariance at once, as the inverse Fourier transform of the power spectrum. The forward
 * transform leaves its result in bit-reversed order and the inverse takes it so, which spares both a sort.
 * Error about 1e-15 of the autocovariance at lag 0.
 */

/** `exp(iπk/half)` at `half + k`, for each power of two `half` met so far. */
let roots = { cosines: new Float64Array(0), sines: new Float64Array(0) };

/** Element k is `Σ series[t] · series[(t + k) mod length]`. */
export function circularAutocovariances(series: Float64Array): Float64Array {
  const count = series.length;
  const size = 2 ** Math.ceil(Math.log2(2 * count));
  if (roots.cosines.length < size) roots = rootsOfUnity(size);
  const [real, imaginary] = [new Float64Array(size), new Float64Array(size)];
  real.set(series);
  for (let half = size >> 1; half >= 1; half >>= 1) split(real, imaginary, half);
  for (let k = 0; k < size; k++) real[k] = (real[k]! ** 2 + imaginary[k]! ** 2) / size;
  imaginary.fill(0);
  for (let half = 1; half < size; half *= 2) merge(real, imaginary, half);
  const circular = real.slice(0, count);
  for (let lag = 1; lag < count; lag++) circular[lag]! += real[count - lag]!;
  return circular;
}

function split(real: Float64Array, imaginary: Float64Array, half: number): void {
  const { cosines, sines } = roots;
  for (let block = 0; block < real.length; block += 2 * half) {
    for (let low = block, high = block + half, k = half; k < 2 * half; low++, high++, k++) {
      const across = real[low]! - real[high]!;
      const up = imaginary[low]! - imaginary[high]!;
      real[low]! += real[high]!;
      imaginary[low]! += imaginary[high]!;
      real[high] = across * cosines[k]! + up * sines[k]!;
      imaginary[high] = up * cosines[k]! - across * sines[k]!;
    }
  }
}

function merge(real: Float64Array, imaginary: Float64Array, half: number): void {
  const { cosines, sines } = roots;
  for (let block = 0; block < real.length; block += 2 * half) {
    for (let low = block, high = block + half, k = half; k < 2 * half; low++, high++, k++) {
      const across = real[high]! * cosines[k]! - imaginary[high]! * sines[k]!;
      const up = imaginary[high]! * cosines[k]! + real[high]! * sines[k]!;
      real[high] = real[low]! - across;
      imaginary[high] = imaginary[low]! - up;
      real[low]! += across;
      imaginary[low]! += up;
    }
  }
}

function rootsOfUnity(size: number): typeof roots {
  const angles = new Float64Array(size).map((_, at) => Math.PI * (at / 2 ** (31 - Math.clz32(at)) - 1));
  return { cosines: angles.map(Math.cos), sines: angles.map(Math.sin) };
}
