import { z } from "zod";
import { FEWEST_ROWS } from "../../../portfolio/members/correlation.js";
import type { Track } from "../../../portfolio/members/member.js";
import type { StateRecord } from "../../partition.js";
import { blankValue, CONTENT_AT, damagedRecord, openRecord, sealRecord } from "../../state/codec.js";
import type { PortfolioPlan } from "../plan.js";
import { historyKey } from "../records.js";
import { standsStill } from "./closed-markets.js";

/** Six years of days, or enough days of minutes to show a time of day. A large book keeps fewer of those. */
const ROWS = { least: 1500, intraday: 6000 };
const MAX_CELLS = 1_500_000;
/** The oldest rows are dropped this many at a time. It is a multiple of every record's rows. */
const SLACK = 64;
/** The last record is written again at each bar, so a record has about this many cells at most. */
const RECORD_CELLS = 512;
/** In spreads. No one bar, however wrong, says more than this about a correlation. */
const LARGEST_SHOCK = 5;

export const historyHeadSchema = z.object({ first: z.int(), length: z.int(), members: z.int() });

export type HistoryHead = z.infer<typeof historyHeadSchema>;

/** A member's bar. `spread` is that of the forecast made for it, 0 if there was none, and negative across a gap. */
export interface Cell {
  readonly move: number;
  readonly spread: number;
}

/** `moves` and `forecasts` are the cells, with a move of NaN where there is none. The track follows from them. */
export interface Column extends Track {
  readonly moves: Float32Array;
  readonly forecasts: Float32Array;
}

export function historyRows({ clock, members, choice, refit }: PortfolioPlan): number {
  const wanted = Math.max(clock.isDaily ? ROWS.least : ROWS.intraday, choice === null ? 0 : refit.window);
  return Math.max(ROWS.least, Math.min(wanted, Math.floor(MAX_CELLS / members.length)));
}

/** The members' aligned bars, a column for each in the plan's order. */
export class BookHistory {
  length: number = 0;
  private ends: Float64Array = new Float64Array(0);
  private minuteTags: Uint16Array = new Uint16Array(0);
  private columns: Map<string, Column> = new Map();
  /** Rows dropped so far, which numbers the records. */
  private first: number = 0;
  private changedFrom: number = Infinity;
  private stored: HistoryHead = { first: 0, length: 0, members: 0 };

  constructor(private plan: PortfolioPlan) {
    this.rebuild(plan, []);
  }

  get minutes(): Uint16Array {
    return this.minuteTags.subarray(0, this.length);
  }

  get span(): number {
    return this.length === 0 ? 0 : this.ends[this.length - 1]! - this.ends[0]!;
  }

  column(asset: string): Column {
    const { moves, forecasts, shocks, spreads } = this.columns.get(asset)!;
    const held = (values: Float32Array): Float32Array => values.subarray(0, this.length);
    return { moves: held(moves), forecasts: held(forecasts), shocks: held(shocks), spreads: held(spreads) };
  }

  /** Null if the member was observed in too few rows. */
  track(asset: string): Column | null {
    const column = this.column(asset);
    let missing = FEWEST_ROWS;
    for (let row = this.length - 1; row >= 0 && missing > 0; row--) if (column.spreads[row]! > 0) missing--;
    return missing === 0 ? column : null;
  }

  /** The end of the member's first bar here, or Infinity. */
  knownFrom(asset: string): number {
    return this.ends[this.column(asset).moves.findIndex((move) => !Number.isNaN(move))] ?? Infinity;
  }

  /** `cells` are in the members' order. */
  append(end: number, cells: readonly (Cell | null)[]): void {
    if (this.length >= historyRows(this.plan) + SLACK) this.dropOldest();
    if (this.length === this.ends.length) this.resize(this.roomFor(this.length));
    const row = this.length++;
    this.ends[row] = end;
    this.minuteTags[row] = this.plan.clock.minuteOfDay(end);
    let member = 0;
    for (const column of this.columns.values()) put(column, row, cells[member++] ?? null);
    this.derive(row, row + 1);
  }

  /** Writes a bar that came after its row was closed. */
  mend(asset: string, end: number, cell: Cell): void {
    const row = this.ends.subarray(0, this.length).lastIndexOf(end);
    if (row < 0) return;
    put(this.columns.get(asset)!, row, cell);
    this.derive(row, row + 1);
  }

  replan(plan: PortfolioPlan): void {
    const before = this.plan.members;
    const isSame =
      before.length === plan.members.length && before.every((asset, at) => asset === plan.members[at]);
    if (isSame) this.plan = plan;
    else this.rebuild(plan, this.ends.subarray(0, this.length));
  }

  clear(plan: PortfolioPlan): void {
    this.rebuild(plan, []);
  }

  /** Takes in members' past bars by end, with new rows for the ends that it lacks. */
  merge(pasts: ReadonlyMap<string, readonly (Cell & { readonly end: number })[]>): void {
    const ends = new Set(this.ends.subarray(0, this.length));
    for (const cells of pasts.values()) for (const { end } of cells) ends.add(end);
    this.rebuild(
      this.plan,
      Float64Array.from(ends)
        .sort()
        .slice(-historyRows(this.plan) - SLACK),
      pasts,
    );
  }

  fork(): BookHistory {
    const fork = new BookHistory(this.plan);
    Object.assign(fork, {
      ends: this.ends,
      minuteTags: this.minuteTags,
      columns: this.columns,
      length: this.length,
    });
    fork.resize(this.length);
    return fork;
  }

  save(changes: StateRecord[]): HistoryHead {
    const head = { first: this.first, length: this.length, members: this.columns.size };
    const [from, to] = recordsOf(head);
    const [storedFrom, storedTo] = recordsOf(this.stored);
    for (let index = storedFrom; index < storedTo; index++)
      if (index < from || index >= to) changes.push({ key: historyKey(this.plan.id, index), value: null });
    const rows = recordRows(head);
    for (let index = Math.max(from, Math.floor(this.changedFrom / rows)); index < to; index++) {
      const start = index * rows - this.first;
      changes.push(this.encode(index, start, Math.min(start + rows, this.length)));
    }
    this.stored = head;
    this.changedFrom = Infinity;
    return head;
  }

  load(head: HistoryHead, state: ReadonlyMap<string, Uint8Array>): void {
    this.resize(head.length);
    const [from, to] = recordsOf(head);
    for (let index = from; index < to; index++) {
      const key = historyKey(this.plan.id, index);
      const value = openRecord(state, key);
      const rows = Math.min(recordRows(head), head.length - this.length);
      if (value.length !== CONTENT_AT + rows * this.rowBytes) throw damagedRecord(key, "it has rows missing");
      for (let at = CONTENT_AT; at < value.length; this.length++) {
        this.ends[this.length] = value.readDoubleLE(at);
        this.minuteTags[this.length] = this.plan.clock.minuteOfDay(this.ends[this.length]!);
        at += 8;
        for (const { moves, forecasts } of this.columns.values()) {
          moves[this.length] = value.readFloatLE(at);
          forecasts[this.length] = value.readFloatLE(at + 4);
          at += 8;
        }
      }
    }
    this.derive(0, this.length);
    Object.assign(this, { first: head.first, stored: head, changedFrom: Infinity });
  }

  private get rowBytes(): number {
    return 8 + 8 * this.columns.size;
  }

  /** Each row's end, then each member's move and forecast spread, little-endian. */
  private encode(index: number, from: number, to: number): StateRecord {
    const value = blankValue((to - from) * this.rowBytes);
    for (let row = from, at = CONTENT_AT; row < to; row++) {
      at = value.writeDoubleLE(this.ends[row]!, at);
      for (const { moves, forecasts } of this.columns.values())
        at = value.writeFloatLE(forecasts[row]!, value.writeFloatLE(moves[row]!, at));
    }
    return sealRecord(historyKey(this.plan.id, index), value);
  }

  private derive(from: number, to: number): void {
    const columns = [...this.columns.values()];
    const returns = new Float64Array(columns.length);
    for (let row = from; row < to; row++) {
      for (let member = 0; member < columns.length; member++)
        returns[member] = columns[member]!.forecasts[row]! < 0 ? Number.NaN : columns[member]!.moves[row]!;
      const isStill = standsStill(returns, this.plan.clock.isDaily);
      for (let member = 0; member < columns.length; member++) {
        const { forecasts, shocks, spreads } = columns[member]!;
        const isObserved = forecasts[row]! > 0 && !(isStill && returns[member] === 0);
        const shock = isObserved ? returns[member]! / forecasts[row]! : 0;
        shocks[row] = Math.max(-LARGEST_SHOCK, Math.min(LARGEST_SHOCK, shock));
        spreads[row] = isObserved ? forecasts[row]! : 0;
      }
    }
    this.changedFrom = Math.min(this.changedFrom, this.first + from);
  }

  private rebuild(
    plan: PortfolioPlan,
    ends: ArrayLike<number>,
    pasts?: ReadonlyMap<string, readonly (Cell & { readonly end: number })[]>,
  ): void {
    const rowOf = new Map(Array.from(ends, (end, row) => [end, row]));
    const moved = Array.from(this.ends.subarray(0, this.length), (end) => rowOf.get(end) ?? -1);
    const columnOf = (asset: string): Column => {
      const [earlier, column] = [this.columns.get(asset), emptyColumn(ends.length)];
      for (let row = 0; earlier && row < moved.length; row++) {
        if (moved[row]! < 0) continue;
        column.moves[moved[row]!] = earlier.moves[row]!;
        column.forecasts[moved[row]!] = earlier.forecasts[row]!;
      }
      for (const cell of pasts?.get(asset) ?? [])
        if (rowOf.has(cell.end)) put(column, rowOf.get(cell.end)!, cell);
      return column;
    };
    this.columns = new Map(plan.members.map((asset) => [asset, columnOf(asset)]));
    this.ends = Float64Array.from(ends);
    this.minuteTags = Uint16Array.from(ends, (end) => plan.clock.minuteOfDay(end));
    Object.assign(this, { plan, length: ends.length, first: 0 });
    this.derive(0, this.length);
  }

  private roomFor(length: number): number {
    return Math.max(length + 1, Math.min(2 * length + SLACK, historyRows(this.plan) + SLACK));
  }

  private resize(rows: number): void {
    const copy = <Values extends Float64Array | Float32Array | Uint16Array>(
      from: Values,
      to: Values,
    ): Values => {
      to.set(from.subarray(0, this.length));
      return to;
    };
    this.ends = copy(this.ends, new Float64Array(rows));
    this.minuteTags = copy(this.minuteTags, new Uint16Array(rows));
    const resized = (column: Column): Column => {
      const larger = emptyColumn(rows);
      for (const part of PARTS) copy(column[part], larger[part]);
      return larger;
    };
    this.columns = new Map(Array.from(this.columns, ([asset, column]) => [asset, resized(column)]));
  }

  private dropOldest(): void {
    this.ends.copyWithin(0, SLACK);
    this.minuteTags.copyWithin(0, SLACK);
    for (const column of this.columns.values()) for (const part of PARTS) column[part].copyWithin(0, SLACK);
    this.length -= SLACK;
    this.first += SLACK;
  }
}

const PARTS = ["moves", "forecasts", "shocks", "spreads"] as const;

function emptyColumn(rows: number): Column {
  const values = (): Float32Array => new Float32Array(rows);
  return { moves: values().fill(Number.NaN), forecasts: values(), shocks: values(), spreads: values() };
}

function put({ moves, forecasts }: Column, row: number, cell: Cell | null): void {
  moves[row] = cell?.move ?? Number.NaN;
  forecasts[row] = cell?.spread ?? 0;
}

function recordRows({ members }: HistoryHead): number {
  return Math.min(SLACK, 2 ** Math.max(0, Math.floor(Math.log2(RECORD_CELLS / members))));
}

function recordsOf(head: HistoryHead): [from: number, to: number] {
  return [head.first / recordRows(head), Math.ceil((head.first + head.length) / recordRows(head))];
}
