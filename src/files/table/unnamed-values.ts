import { InputError } from "../../input-error.js";
import { type FileOptions, isReturnKind } from "../options.js";
import { type Behaviour, type Motion, typicalSize } from "./behaviour.js";
import { findCandle } from "./candle.js";
import { type Column, isNumeric, listColumns } from "./columns.js";
import type { RangeColumns } from "./range-columns.js";

export interface Facts {
  /** The columns that are not yet spoken for. */
  readonly free: readonly Column[];
  readonly all: readonly Column[];
  readonly behaviour: Behaviour;
  readonly options: FileOptions;
}

export interface ValueSource {
  readonly column: Column;
  /** With it, `column` is the bid and the value is the mid price. */
  readonly ask?: Column;
  readonly range?: RangeColumns;
}

export interface ValueReading {
  readonly values: readonly ValueSource[];
  /** Columns that might have been assets, for the note. */
  readonly unused: readonly Column[];
}

const TICKER = /^[A-Z\d^=./-]{1,10}$/;

/** For a table whose headers do not say which column is the price: a candle, a quote or a column an asset. */
export function readByBehaviour(facts: Facts): ValueReading {
  const { free, behaviour } = facts;
  const hasHeader = free.some(({ name }) => name !== "");
  // A named column that is still empty is an asset before its listing.
  const numeric = free.filter(
    (column) =>
      (column.name !== "" || !hasHeader) && (isNumeric(column) || (column.cells.length === 0 && hasHeader)),
  );
  const filled = numeric.filter(({ cells }) => cells.length > 0);
  if (filled.length === 0) cannotTell(facts.all);
  if (numeric.length === 1) return { values: [{ column: numeric[0]! }], unused: [] };

  const candle = isReturnKind(facts.options.values) ? undefined : findCandle(filled, behaviour);
  const otherPrices = filled.filter(
    (column) =>
      candle &&
      hasHeader &&
      column.meaning === null &&
      behaviour.isLongEnough(column) &&
      behaviour.motionOf(column) === "price" &&
      !behaviour.tracks(column, candle.close),
  );
  const second = findCandle(otherPrices, behaviour);
  if (candle && second) cannotTell([candle.close, second.close]);
  if (candle && otherPrices.length <= 2)
    return { values: [{ column: candle.close, range: candle }], unused: otherPrices };

  const candidates = numeric.filter((column) => couldBeAsset(column, numeric, behaviour));
  const assets = ofOneKind(candidates, facts, hasHeader);
  if (assets.length === 0) {
    if (filled.length > 1) cannotTell(filled);
    return { values: [{ column: filled[0]! }], unused: [] };
  }
  const [bid, ask] = assets;
  if (!hasHeader && bid && ask && assets.length === 2 && isQuote(bid, ask)) {
    return { values: [{ column: bid, ask }], unused: [] };
  }
  const unused = hasHeader ? candidates.filter((column) => !assets.includes(column)) : [];
  return { values: assets.map((column) => ({ column })), unused };
}

export function cannotTell(columns: readonly Column[]): never {
  throw new InputError(
    `cannot tell which column holds the price, of ${listColumns(columns)}; name it with --price-column`,
  );
}

/** A header such as LOW or Size is an asset's name if its column goes its own way. */
function couldBeAsset(column: Column, columns: readonly Column[], behaviour: Behaviour): boolean {
  const { meaning, name } = column;
  const motion = behaviour.motionOf(column);
  if (motion === "id") return false;
  if (meaning?.role === "quantity") {
    if (isWhole(column) || (meaning.isExact && name !== "ID")) return false;
  } else if (meaning?.role !== "other") return true;
  if (!behaviour.isLongEnough(column))
    return columns.every((each) => TICKER.test(each.name)) && name !== "VOL";
  if (motion === "return")
    return (
      columns.every((other) => behaviour.motionOf(other) !== "price") ||
      columns.some((other) => other.meaning === null && behaviour.motionOf(other) === motion)
    );
  const isOwn = !columns.some((other) => other !== column && behaviour.tracks(column, other));
  return (motion === "price" || motion === "level") && isOwn;
}

/** The columns that are all prices or all returns. The rest must be sizes, or be worked out from those. */
function ofOneKind(
  candidates: readonly Column[],
  { behaviour, options }: Facts,
  hasHeader: boolean,
): readonly Column[] {
  const moving = (columns: readonly Column[], ...motions: Motion[]): Column[] =>
    columns.filter((column) => motions.includes(behaviour.motionOf(column)));
  const paths = moving(candidates, "price", "level");
  const allReturns = moving(candidates, "return");
  // A rate of interest moves like a price, but among returns it is one too.
  const isSmall = (column: Column): boolean =>
    typicalSize([column]) <= 2 * typicalSize(allReturns) &&
    !allReturns.some((each) => behaviour.derives(each, column));
  const asReturns = (): Column[] =>
    candidates.filter((column) => allReturns.includes(column) || (hasHeader && isSmall(column)));
  if (allReturns.length > 0 && options.values !== "levels") {
    if (isReturnKind(options.values) || paths.every(isSmall)) return asReturns();
  }
  if (paths.length === 0) {
    const changing = candidates.filter((column) => behaviour.motionOf(column) !== "constant");
    return changing.length > 0 ? changing : candidates;
  }

  const isDerived = (column: Column): boolean => paths.some((path) => behaviour.derives(column, path));
  const kept = candidates.filter((column) => !isDerived(column));
  const returns = moving(kept, "return");
  if (returns.length > 0 && hasHeader && options.values !== "levels") {
    const asked = kept.find(({ name }) => name === options.asset);
    if (asked) return [asked];
    throw new InputError(
      `it mixes prices (${listColumns(moving(kept, "price", "level"))}) with what may be returns (${listColumns(returns)}); name the columns to read with --price-column`,
    );
  }
  const isPanel = hasHeader && moving(kept, "price", "level", "empty").length > 1;
  return kept.filter((column) => {
    const motion = behaviour.motionOf(column);
    if (motion === "constant") return isPanel && typicalSize([column]) > 0;
    if (motion === "return") return hasHeader;
    if (motion !== "size") return true;
    return (
      hasHeader &&
      !isWhole(column) &&
      (isPanel || options.values === "levels" || !behaviour.isLongEnough(column))
    );
  });
}

function isWhole({ numbers }: Column): boolean {
  return numbers.every((value) => !(value % 1));
}

function isQuote(bid: Column, ask: Column): boolean {
  const spreads = bid.numbers.map((price, row) => ask.numbers[row]! / price - 1).filter(Number.isFinite);
  return spreads.filter((spread) => spread >= 0 && spread < 0.01).length >= 0.95 * spreads.length;
}
