/** Uniform draws from the open interval (0, 1). */
export type Random = () => number;

/** FNV-1a with a final avalanche: the same text gives the same 32 bits on every machine. */
export function hashText(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return scramble(hash);
}

/** xoshiro128** (Blackman and Vigna), period 2^128 − 1. */
export function seededRandom(seed: number | string): Random {
  const state = Int32Array.from([0, 1, 2, 3], (lane) => hashText(`${lane}:${seed}`));
  return () => {
    const second = state[1]!;
    const result = Math.imul(rotate(Math.imul(second, 5), 7), 9);
    const third = state[2]! ^ state[0]!;
    const fourth = state[3]! ^ second;
    state[1] = second ^ third;
    state[0] = state[0]! ^ fourth;
    state[2] = third ^ (second << 9);
    state[3] = rotate(fourth, 11);
    return ((result >>> 0) + 0.5) / 2 ** 32;
  };
}

/** Box-Muller. */
export function drawNormal(random: Random): number {
  return Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
}

/** Gamma with unit scale, by Marsaglia and Tsang's rejection method. */
export function drawGamma(random: Random, shape: number): number {
  if (shape < 1) return drawGamma(random, shape + 1) * random() ** (1 / shape);
  const mode = shape - 1 / 3;
  const spread = 1 / Math.sqrt(9 * mode);
  for (;;) {
    const normal = drawNormal(random);
    const cube = (1 + spread * normal) ** 3;
    if (cube > 0 && Math.log(random()) < (normal * normal) / 2 + mode * (1 - cube + Math.log(cube))) {
      return mode * cube;
    }
  }
}

function rotate(bits: number, by: number): number {
  return (bits << by) | (bits >>> (32 - by));
}

function scramble(bits: number): number {
  const once = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}
