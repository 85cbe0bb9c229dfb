/** Every autocovariance at once, as the transform of the power spectrum. Error about 1e-15 of the one at lag 0. */

/** Element k is `Σ series[t] · series[(t + k) mod length]`. */
export function circularAutocovariances(series: Float64Array): Float64Array {
  const count = series.length;
  const size = 2 ** Math.ceil(Math.log2(2 * count));
  const [real, imaginary] = [new Float64Array(size), new Float64Array(size)];
  real.set(series);
  transform(real, imaginary);
  for (let k = 0; k < size; k++) real[k] = (real[k]! ** 2 + imaginary[k]! ** 2) / size;
  // The spectrum is real and even, so the forward transform is also the inverse.
  transform(real, imaginary.fill(0));
  return series.map((_, lag) => real[lag]! + real[count - lag]!);
}

/** The radix-2 fast Fourier transform, in place. */
function transform(real: Float64Array, imaginary: Float64Array): void {
  const size = real.length;
  const shift = Math.clz32(size) + 1;
  for (let i = 1, mirror = 0; i < size; i++) {
    // Counts in reverse bit order: flips as many top bits as adding one to i − 1 flips low ones.
    mirror ^= (-1 << Math.clz32(i ^ (i - 1))) >>> shift;
    if (i >= mirror) continue;
    [real[i], real[mirror]] = [real[mirror]!, real[i]!];
    [imaginary[i], imaginary[mirror]] = [imaginary[mirror]!, imaginary[i]!];
  }
  for (let half = 1; half < size; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half);
      const sin = Math.sin((Math.PI * k) / half);
      for (let low = k; low < size; low += 2 * half) {
        const high = low + half;
        const turnedReal = real[high]! * cos + imaginary[high]! * sin;
        const turnedImaginary = imaginary[high]! * cos - real[high]! * sin;
        real[high] = real[low]! - turnedReal;
        imaginary[high] = imaginary[low]! - turnedImaginary;
        real[low]! += turnedReal;
        imaginary[low]! += turnedImaginary;
      }
    }
  }
}
