import { expect, it } from "vitest";
import { isFarFuture } from "../../src/market/asset-feed.js";
import { formatDuration, parseDuration } from "../../src/market/duration.js";
import { adjustedChange, isBreak } from "../../src/market/returns.js";
import { MAX_NAME_LENGTH } from "../../src/market/tick.js";
import { isPrice, nameFault, quote, shorten } from "../../src/market/tick-checks.js";

const DAY = 86_400_000;

it("a price lies from 1e-60 to 1e60", () => {
  expect([0.9e-60, 1e-60, 1e60, 1.1e60].map(isPrice)).toEqual([false, true, true, false]);
});

it("a name's fault is named", () => {
  const longest = "x".repeat(MAX_NAME_LENGTH);
  expect([longest, `${longest}x`, "", " ", "a b", "a\x7f", "\ud800"].map(nameFault)).toEqual([
    null,
    `is longer than ${MAX_NAME_LENGTH} characters`,
    "is empty",
    "is empty",
    null,
    "holds a control character",
    "is not well-formed Unicode",
  ]);
});

it("a value in a message is short and whole", () => {
  expect(["abc", "abcd", "ab💎"].map((text) => shorten(text, 3))).toEqual(["abc", "abc…", "ab…"]);
  expect([NaN, undefined, 5n, "x".repeat(99)].map(quote)).toEqual([
    "NaN",
    "nothing",
    '"5n"',
    `"${"x".repeat(59)}…`,
  ]);
});

it("a time is far in the future beyond a day ahead, or beyond the year 9000", () => {
  const end = Date.parse("9000-01-01");
  expect([isFarFuture(2 * DAY, DAY), isFarFuture(2 * DAY + 1, DAY)]).toEqual([false, true]);
  expect([isFarFuture(end, Infinity), isFarFuture(end + 1, Infinity)]).toEqual([false, true]);
});

it("a duration reads and prints in each unit", () => {
  const lengths = { "1500ms": 1500, "90s": 90_000, "5m": 300_000, "4h": 14_400_000, "2d": 2 * DAY };
  expect(Object.keys(lengths).map(parseDuration)).toEqual(Object.values(lengths));
  expect(Object.values(lengths).map(formatDuration)).toEqual(Object.keys(lengths));
  expect(() => parseDuration("5 minutes")).toThrow(/not a duration/);
});

it("a split belongs to the return that ends at or after it", () => {
  const [from, to] = [
    { time: 10, price: 100 },
    { time: 20, price: 100 },
  ];
  const returns = [10, 11, 20, 21].map((time) => adjustedChange("log", from, to, [{ time, ratio: 2 }]));
  expect(returns).toEqual([0, Math.LN2, Math.LN2, 0]);
});

it("a return is nothing when it is rounding, and finite when its ratio is not", () => {
  const between = (from, to) => adjustedChange("log", { price: from }, { price: to }, []);
  expect(between(0.3, 0.1 + 0.2)).toBe(0);
  expect(between(1, 1 + 1.5e-14)).toBeGreaterThan(0);
  expect(between(1e-200, 1e200)).toBeCloseTo(400 * Math.LN10, 9);
  expect(between(1e200, 1e-200)).toBeCloseTo(-400 * Math.LN10, 9);
});

it.each([
  [10, 1, false],
  [11, 1, true],
  [90, 30, false],
  [91, 30, true],
  [91, null, false],
])("a pause of %d days after one of %s is a break: %s", (days, before, expected) => {
  expect(isBreak(days * DAY, before && before * DAY, { bar: DAY, sessionBreak: 1 })).toBe(expected);
});
