export interface SchemaText {
  /** What other schemas call it; empty for the one that the records name. */
  readonly name: string;
  readonly text: string;
}

/** Turns what follows a record's schema id into JSON text or a value like parsed JSON. It throws on bad bytes. */
export type PayloadReader = (payload: Buffer) => unknown;

/** The number nearest to a two's-complement, big-endian integer times 10^−scale, as its digits would parse. */
export function decimalOf(bytes: Uint8Array, scale: number): number {
  const digits = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString("hex")}`));
  return Number(`${digits}e${-scale}`);
}

/** A number where that is exact, and otherwise its digits. */
export function integerOf(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** ISO 8601 text, because the unit of a bare epoch is guessed from its size, which fails before 1973. */
export function instantOf(nanoseconds: bigint): string {
  const fraction = ((nanoseconds % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  const date = new Date(Number((nanoseconds - fraction) / 1_000_000n));
  // Left for the tick's own check to refuse, since this may be a field that no one reads.
  if (Number.isNaN(date.getTime())) return `${nanoseconds} ns`;
  return `${date.toISOString().slice(0, -4)}${String(fraction).padStart(9, "0")}Z`;
}
