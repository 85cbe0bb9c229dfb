import { InputError } from "../../input-error.js";
import { parseAnyNumber } from "./numbers.js";
import { type Row, widthOf } from "./rows.js";

/** Follows the tables that stand one below another, each under a header of its own. */
export class Sections {
  private number: number = 1;
  private firstTime: number = Number.NaN;
  /** A header that no row of data has followed yet. */
  private header: Row | undefined;
  private hasFirstColumns: boolean = true;

  constructor(
    private readonly names: readonly string[] | null,
    private readonly wanted: number | undefined,
    private readonly placeOf: (line: number) => string,
  ) {}

  /** Hears of a row without a time. True if it is a header or lies below one, and so is not damaged data. */
  passOver(row: Row): boolean {
    const cells = row.cells.map((cell) => cell.trim()).filter((cell) => cell !== "");
    const isWords = cells.every((cell) => Number.isNaN(parseAnyNumber(cell)) && /\p{L}/u.test(cell));
    const { names } = this;
    const fills = names !== null && widthOf(row) >= names.length && cells.length >= names.length - 1;
    if (fills && isWords && cells.length > 0 && !Number.isNaN(this.firstTime)) this.header = row;
    return this.header !== undefined;
  }

  /** Whether a row of data is in the table that is wanted. */
  admits(time: number): boolean {
    if (Number.isNaN(this.firstTime)) this.firstTime = time;
    if (this.header) this.begin(this.header, time);
    return this.number === (this.wanted ?? 1);
  }

  finish(): void {
    if (this.wanted === undefined || this.wanted <= this.number) return;
    throw new InputError(`--table ${this.wanted} is beyond the ${this.number} with dates that it holds`);
  }

  /** Exports joined end to end repeat their header and carry on. Another table starts over, or is named otherwise. */
  private begin(header: Row, time: number): void {
    this.header = undefined;
    const keyOf = (cells: readonly string[]): string =>
      cells
        .join("")
        .replace(/[^\p{L}\p{N}]/gu, "")
        .toLowerCase();
    const isSame = keyOf(header.cells) === keyOf(this.names!);
    if (isSame && this.hasFirstColumns && time !== this.firstTime) return;
    this.number++;
    this.hasFirstColumns = isSame;
    const place = this.placeOf(header.line);
    if (this.wanted === undefined) {
      throw new InputError(`a second table starts on ${place}; choose one with --table, as in --table 1`);
    }
    if (this.wanted === this.number && !isSame) {
      throw new InputError(
        `the table on ${place} has other columns than the first; save it as a file of its own`,
      );
    }
  }
}
