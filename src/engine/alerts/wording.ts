// Numbers and names as an alert's summary gives them.
import { DAY, HOUR, MINUTE, SECOND } from "../../market/duration.js";

const SPANS: readonly (readonly [string, number])[] = [
  ["day", DAY],
  ["hour", HOUR],
  ["minute", MINUTE],
];

/** To so many significant digits, with every digit of a whole part. */
export function figure(value: number, digits: number = 3): string {
  const size = Math.abs(value);
  if (size >= 1000 && size < 1e18) {
    const decimals = Math.max(0, digits - Math.floor(Math.log10(size)) - 1);
    return value.toLocaleString("en-US", { maximumFractionDigits: decimals });
  }
  return String(Number(value.toPrecision(digits)));
}

export function percent(share: number): string {
  return `${figure(100 * share)}%`;
}

/** Such as "99% VaR". */
export function measureAt(level: number, measure: string = "VaR"): string {
  return `${figure(100 * level, 6)}% ${measure}`;
}

/** Such as "6 minutes", in the largest unit of which it holds two. */
export function span(milliseconds: number): string {
  const [unit, length] = SPANS.find(([, length]) => milliseconds >= 2 * length) ?? ["second", SECOND];
  const count = Math.round(milliseconds / length);
  return `${count} ${unit}${count === 1 ? "" : "s"}`;
}

/** A name may hold line breaks and other control characters. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, " ");
}
