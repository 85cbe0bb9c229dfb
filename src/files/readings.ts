import { basename } from "node:path";
import { InputError } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import { nameFault, quote, shorten } from "../market/tick-checks.js";

export const LEVELS_REMEDY =
  'for a rate, a spread or a price that can be negative, pass --values levels or set "changes: absolute"; for returns, see --values';

/** Hears of each value that a pass reads, with its line. */
export interface Watcher {
  add(tick: Tick, line: number): void;
  addNegative(asset: string, value: number, line: number): void;
}

/** What a table or a JSON file holds, in the file's own order. */
export interface Readings {
  /** How the file is read, for the note. */
  readonly remarks: readonly string[];
  /** Each tick's `price` is a log return. */
  readonly holdsReturns: boolean;
  readonly datesOnly: boolean;
  /** The rows are bars, so an asset has one for each time. */
  readonly holdsBars: boolean;
  /** The header calls the values prices, so they are expected to move like prices. */
  readonly namesPrices: boolean;
  /** The file says whose prices it holds, so `--asset` selects and does not name. */
  readonly namesAssets: boolean;
  /** What is skipped: rows, or the cells of a file with a column an asset. */
  readonly unit: "row" | "cell" | "message";
  placeOf(line: number): string;
  read(skipped: Skipped, watcher?: Watcher): AsyncIterable<Tick[]>;
}

interface FaultCount {
  count: number;
  readonly place: string;
  readonly example: string;
  /** What to try, for a fault that suggests that the file is being misread. */
  readonly remedy: string | null;
}

/** Counts what a pass leaves out, by reason, with the first case of each. */
export class Skipped {
  private readonly tallies: Map<string, FaultCount> = new Map();

  add(reason: string, place: string, example: string, remedy: string | null): void {
    const tally = this.tallies.get(reason);
    if (tally) tally.count++;
    else this.tallies.set(reason, { count: 1, place, example, remedy });
  }

  describe(unit: string): string[] {
    if (this.tallies.size === 0) return ["no rows skipped"];
    return [...this.tallies].map(([reason, tally]) => {
      // A negative price may be the largest move in the file.
      const advice = tally.remedy === LEVELS_REMEDY ? `; ${LEVELS_REMEDY}` : "";
      return `skipped ${describeTally(reason, tally, unit)}${advice}`;
    });
  }

  /** A few bad rows are the file's fault. Many mean that the rest cannot be trusted either. */
  refuseIfMisread(kept: number, unit: string): void {
    const faults = [...this.tallies].filter(([, { remedy }]) => remedy !== null || kept === 0);
    const count = faults.reduce((sum, [, tally]) => sum + tally.count, 0);
    if (kept > 0 && (count <= kept / 4 || (count <= 10 && count <= kept))) return;
    const [worst] = faults.sort(([, a], [, b]) => b.count - a.count);
    if (worst === undefined) throw new InputError("found no prices");
    const [reason, tally] = worst;
    const remedy = tally.remedy ? `; ${tally.remedy}` : "";
    throw new InputError(`${describeTally(reason, tally, unit)}, against ${formatCount(kept)} good${remedy}`);
  }
}

/** `--asset`, or else the file's name without its extensions. */
export function defaultAsset(path: string, given: string | undefined): string {
  const stem =
    path === "-" ? "stdin" : basename(path).replace(/(?<=.)(\.[a-z]{1,6}|\.parquet)?(\.gz)?$/i, "");
  const asset = given ?? shorten(stem, 100);
  const fault = nameFault(asset);
  if (fault === null) return asset;
  throw new InputError(`the asset's name ${quote(asset)} ${fault}; give another with --asset`);
}

export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

function describeTally(reason: string, { count, place, example }: FaultCount, unit: string): string {
  return `${countOf(count, unit)} ${reason} (${count > 1 ? "first on " : ""}${place}: ${example})`;
}
