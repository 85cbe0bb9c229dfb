import { z } from "zod";
import type { StateRecord } from "../../partition.js";
import { decodeRecord, encodeRecord } from "../../state/codec.js";
import { tradesKey } from "../records.js";
import { Refusal } from "./refusal.js";
import type { Trade } from "./trades.js";

const REMEMBERED_TRADES = 200_000;
const RECORD_TRADES = 100;

/** The indices of the records that are held. */
export const tradeLogHeadSchema = z.object({ from: z.int(), to: z.int() });

const recordSchema = z.array(z.tuple([z.string(), z.string(), z.number()]));

/** The latest trades that a portfolio has counted. */
export class TradeLog {
  private readonly byId: Map<string, Trade> = new Map();
  private readonly records: Trade[][] = [];
  private first: number = 0;
  private stored: z.infer<typeof tradeLogHeadSchema> = { from: 0, to: 0 };
  private changedFrom: number = Infinity;

  constructor(private readonly id: string) {}

  /** Those that it has not had. Throws a `Refusal` for an id that is used again for another trade. */
  unseen(trades: readonly Trade[]): Trade[] {
    const fresh = new Map<string, Trade>();
    for (const trade of trades) {
      const known = this.byId.get(trade.id) ?? fresh.get(trade.id);
      if (known === undefined) fresh.set(trade.id, trade);
      else if (known.asset !== trade.asset || known.quantity !== trade.quantity) {
        const [id, asset] = [trade.id, known.asset].map((text) => JSON.stringify(text));
        throw new Refusal(
          "conflict",
          `trade ${id} was counted as ${known.quantity} of ${asset}. Give a correction an id of its own`,
        );
      }
    }
    return [...fresh.values()];
  }

  add(trades: readonly Trade[]): void {
    const { records, byId } = this;
    for (const trade of trades) {
      if ((records.at(-1)?.length ?? RECORD_TRADES) === RECORD_TRADES) records.push([]);
      records.at(-1)!.push(trade);
      byId.set(trade.id, trade);
      this.changedFrom = Math.min(this.changedFrom, this.first + records.length - 1);
      if (byId.size < REMEMBERED_TRADES + RECORD_TRADES) continue;
      for (const { id } of records.shift()!) byId.delete(id);
      this.first++;
    }
  }

  save(changes: StateRecord[]): z.infer<typeof tradeLogHeadSchema> {
    const [from, to] = [this.first, this.first + this.records.length];
    for (let index = this.stored.from; index < Math.min(from, this.stored.to); index++)
      changes.push({ key: tradesKey(this.id, index), value: null });
    for (let index = Math.max(from, this.changedFrom); index < to; index++) {
      const rows = this.records[index - from]!.map(({ id, asset, quantity }) => [id, asset, quantity]);
      changes.push(encodeRecord(tradesKey(this.id, index), rows));
    }
    this.changedFrom = Infinity;
    this.stored = { from, to };
    return this.stored;
  }

  load(head: z.infer<typeof tradeLogHeadSchema>, state: ReadonlyMap<string, Uint8Array>): void {
    this.first = head.from;
    for (let index = head.from; index < head.to; index++) {
      const rows = decodeRecord(state, tradesKey(this.id, index), recordSchema);
      this.add(rows.map(([id, asset, quantity]) => ({ id, asset, quantity })));
    }
    this.changedFrom = Infinity;
    this.stored = head;
  }

  erase(changes: StateRecord[]): void {
    for (let index = this.stored.from; index < this.stored.to; index++)
      changes.push({ key: tradesKey(this.id, index), value: null });
  }
}
