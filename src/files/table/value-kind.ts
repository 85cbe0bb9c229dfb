import { InputError } from "../../input-error.js";
import { DAY, HOUR, MINUTE } from "../../market/duration.js";
import type { ValueKind } from "../options.js";
import { type Behaviour, typicalSize } from "./behaviour.js";
import { isLogarithm, keyOf } from "./column-names.js";
import { type Column, labelOf, numbersIn } from "./columns.js";

// A median absolute return, scaled to a day. Between the first two it may be a wild fraction or a calm percentage.
const LARGEST_FRACTION = 0.035;
const SMALLEST_PERCENT = 0.08;
/** A few rows may all be large moves. */
const LARGEST_SAMPLE_FRACTION = 0.12;
const LARGEST_PERCENT = 12;
const TRADING_DAY = 8 * HOUR;
/** This many returns without a fall are gross returns, or an index. */
const NEVER_FALLING = 20;

/** CRSP's and Ken French's names, which are those of simple returns. */
const SIMPLE_BY_CUSTOM = /^(?:RETX?|(?:Dly|Mth)Retx?|[ve]wret[dx]|sprtrn|Mkt-RF)$/;
const LEVEL_WORD = /spread|basis|level|yield/i;
/** A pegged coin also stays near 1, but moves less than this. */
const CALMEST_GROSS_RETURN = 0.003;

/** Prices, unless the header says returns or the values behave like them. `step` is the time between rows. */
export function detectValueKind(
  columns: readonly Column[],
  behaviour: Behaviour,
  step: number,
  others: readonly Column[],
): ValueKind {
  const [first] = columns as [Column];
  const logarithm = columns.find(({ name }) => isLogarithm(name));
  if (logarithm) {
    throw new InputError(
      `${labelOf(logarithm)} holds logarithms; pass --values levels to model their changes, which are log returns`,
    );
  }
  const isNamed = columns.every(({ meaning }) => meaning?.role === "return");
  const isPriced = columns.every(({ meaning }) => meaning?.role === "price" || meaning?.role === "bid");
  const returns = columns.filter((column) => behaviour.motionOf(column) === "return");
  const gross = columns.find((column) => !isPriced && isGrossReturn(column, behaviour));
  if (gross) {
    throw new InputError(
      `${labelOf(gross)} looks like gross returns, which are neither prices nor returns until 1 is taken off; if they are prices, pass --values prices`,
    );
  }
  if (isPriced || !(isNamed || returns.length > 0)) return "prices";

  const values = columns.flatMap(numbersIn);
  const hasSign = first.cells.some((cell) => cell.endsWith("%"));
  const typical = typicalSize(returns.length > 0 ? returns : columns);
  const daily = typical / Math.sqrt(step >= 20 * HOUR ? step / DAY : Math.max(step, MINUTE) / TRADING_DAY);
  const neverFalls = values.length >= NEVER_FALLING && values.every((value) => value >= 0);
  const isPath = returns.length === 0 && behaviour.motionOf(first) === "level" && !behaviour.isNoise(first);
  if (
    isPath ||
    neverFalls ||
    (!hasSign && typical > LARGEST_PERCENT) ||
    (!isNamed && columns.every(({ name }) => LEVEL_WORD.test(name)))
  ) {
    throw new InputError(
      `${labelOf(first)} looks like neither prices nor returns; say what it holds with --values, such as --values levels for a rate or spread`,
    );
  }
  if (/(?:^|[^a-z])bps?(?:$|[^a-z])/i.test(first.name) && columns.length === 1 && isNamed) {
    throw new InputError(
      `${labelOf(first)} is in basis points; write it in percent, and say so with --values`,
    );
  }
  const isCrsp = /^retx?$/i.test(first.name) && others.some(({ name }) => keyOf(name) === "permno");
  const isCustom = isCrsp || columns.some(({ name }) => SIMPLE_BY_CUSTOM.test(name));
  const isLog = /log|(?:^|[^a-z])ln/i.test(first.name);
  const isSimple = !isLog && (hasSign || isCustom || /simple|arith|change|chg/i.test(first.name));
  const kind = isSimple ? "simple" : "log";
  // pandas' pct_change gives fractions.
  if (hasSign || /%|percent|(?:^|[^a-z])pct$/i.test(first.name)) return `${kind}-percent`;
  if (daily <= LARGEST_FRACTION || (typical <= LARGEST_SAMPLE_FRACTION && !behaviour.isLongEnough(first)))
    return `${kind}-returns`;
  if (daily < SMALLEST_PERCENT) {
    throw new InputError(
      `${labelOf(first)} may hold fractions or percentages; pass --values ${kind}-returns or --values ${kind}-percent${isNamed ? "" : ", or for a rate or spread --values levels"}`,
    );
  }
  if (columns.length === 1 || isSimple || isLog) return `${kind}-percent`;
  throw new InputError(
    "the columns look like returns in percent, but nothing says of which kind; pass --values simple-percent or --values log-percent",
  );
}

function isGrossReturn(column: Column, behaviour: Behaviour): boolean {
  const step = behaviour.stepOf(column);
  const staysAtOne = Math.abs(typicalSize([column]) - 1) < step / 2;
  return (
    staysAtOne &&
    step > CALMEST_GROSS_RETURN &&
    behaviour.motionOf(column) === "price" &&
    behaviour.isNoise(column)
  );
}
