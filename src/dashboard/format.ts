export const ABSENT = "–";

type Figure = number | null | undefined;

const formats: Map<number, Intl.NumberFormat> = new Map();

/** With thousands separators and a true minus sign. */
export function fixed(value: Figure, decimals: number): string {
  if (value === null || value === undefined) return ABSENT;
  if (Math.abs(value) >= 1e15) return scientific(value, 3);
  let format = formats.get(decimals);
  if (format === undefined) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    format = new Intl.NumberFormat("en-US", { ...digits, signDisplay: "negative" });
    formats.set(decimals, format);
  }
  return format.format(value).replace("-", "−");
}

/** At least `digits` significant digits, so that a small figure never reads as zero. */
export function significant(value: Figure, digits: number, leastDecimals: number = 0): string {
  if (!value) return fixed(value, leastDecimals);
  const decimals = digits - 1 - Math.floor(Math.log10(Math.abs(value)));
  return decimals > 8 ? scientific(value, digits) : fixed(value, Math.max(decimals, leastDecimals));
}

function scientific(value: number, digits: number): string {
  return value.toExponential(digits - 1).replaceAll("-", "−");
}

/** An estimate and its standard error to the same place: the error's second digit. */
export function estimateWithError(estimate: number, error: number | null): [string, string] {
  const decimals = error ? Math.max(0, 1 - Math.floor(Math.log10(error))) : Infinity;
  if (decimals > 9) return [significant(estimate, 4), significant(error, 2)];
  return [fixed(estimate, decimals), fixed(error, decimals)];
}

export function price(value: number): string {
  return significant(value, Math.abs(value) < 0.01 ? 4 : 5, Math.abs(value) < 1e6 ? 2 : 0);
}

export function tailIndex(value: Figure): string {
  return value && value >= 10_000 ? "> 9,999" : fixed(value, value && value >= 99.995 ? 0 : 2);
}

/** 0.975 as 97.5%. */
export function level(value: number): string {
  return `${Number((value * 100).toFixed(4))}%`;
}

export function count(value: number, noun: string): string {
  return `${fixed(value, 0)} ${noun}${value === 1 ? "" : "s"}`;
}

/** How the figures of a series are shown. */
export interface Unit {
  /** For an axis or a heading. */
  readonly label: string;
  /** Takes the service's figures to those on an axis. */
  readonly factor: number;
  format(value: Figure): string;
}

function percentUnit(label: string): Unit {
  // Three decimals line up down a column; only a figure too small or too wide for them differs.
  const format = (value: Figure): string => {
    if (value === null || value === undefined) return ABSENT;
    const size = Math.abs(value);
    if (size >= 1) return `${size < 1000 ? fixed(value * 100, 0) : scientific(value * 100, 2)}%`;
    return `${size < 1e-5 ? significant(value * 100, 1, 3) : fixed(value * 100, 3)}%`;
  };
  return { label, factor: 100, format };
}

export const LOG_RETURN: Unit = percentUnit("log return, %");
const SIMPLE_RETURN: Unit = percentUnit("% of capital");
const MONEY: Unit = { label: "currency units", factor: 1, format: (value) => significant(value, 3) };
export const VALUE: Unit = {
  label: "units of the series",
  factor: 1,
  format: (value) => significant(value, 4),
};

export const LEVEL_CHANGE: Unit = { ...VALUE, label: "change, in units of the series" };

export function portfolioUnit(unit: "return" | "money"): Unit {
  return unit === "money" ? MONEY : SIMPLE_RETURN;
}

export function signed(value: Figure, unit: Unit): string {
  return (value && value > 0 ? "+" : "") + unit.format(value);
}

/** An outlook's horizon, or null for the next bar. */
export function horizonName(horizon: string | null): string {
  if (horizon === null) return "Next bar";
  if (horizon === "close") return "To the close";
  return horizon === "1d" ? "One day" : `${Number.parseInt(horizon, 10)} days`;
}

export function age(milliseconds: number): string {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172_800) return `${Math.floor(seconds / 3600)} h`;
  return count(Math.floor(seconds / 86_400), "day");
}

/** A message of the service, which starts in lower case and has no full stop, as a sentence. */
export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
}
