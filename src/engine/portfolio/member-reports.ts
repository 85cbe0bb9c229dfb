// What a member's owner tells a portfolio's owner. It is plain JSON, since it may cross partitions.
import { z } from "zod";
import { ANCHORS } from "../../portfolio/members/member.js";

const quantilesSchema = z.array(z.number()).length(ANCHORS.length);
const sidesSchema = z.tuple([z.number(), z.number()]);

export const memberForecastSchema = z.object({
  /** Of the next bar's move, at `ANCHORS`. */
  quantiles: quantilesSchema,
  /** Left and right, now and as usual. */
  heaviness: sidesSchema,
  normalHeaviness: sidesSchema,
  /** The parameter set's version and the size of its sample. Both are 0 while warming. */
  version: z.int(),
  observations: z.int(),
  /** Whether it rests on a doubtful price. */
  isSuspect: z.literal(true).optional(),
  /** The latest split that was declared after its bar, with that bar's end. */
  lateSplit: z.object({ end: z.number(), ratio: z.number() }).optional(),
  /** By horizon. `quantiles` are left out where it is the next bar. */
  outlook: z.array(
    z.object({
      horizon: z.string(),
      until: z.number(),
      isLive: z.boolean(),
      quantiles: quantilesSchema.optional(),
    }),
  ),
});

export const memberHistorySchema = z.object({
  /** The bars' length in milliseconds. */
  bar: z.number().positive(),
  /** The last bar's end and price, and the forecast that followed it. */
  end: z.number(),
  price: z.number(),
  forecast: memberForecastSchema.optional(),
  rows: z.base64(),
});

export type MemberForecast = z.infer<typeof memberForecastSchema>;
export type MemberHistory = z.infer<typeof memberHistorySchema>;

/** A past bar: its log return, and the spread of the move that was forecast for it, or 0. */
export interface PastBar {
  readonly end: number;
  readonly change: number;
  readonly spread: number;
}

const ROW_BYTES = 16;

export function packBars(bars: readonly PastBar[]): string {
  const bytes = Buffer.allocUnsafe(ROW_BYTES * bars.length);
  for (const [row, { end, change, spread }] of bars.entries()) {
    bytes.writeDoubleLE(end, ROW_BYTES * row);
    bytes.writeFloatLE(change, ROW_BYTES * row + 8);
    bytes.writeFloatLE(spread, ROW_BYTES * row + 12);
  }
  return bytes.toString("base64");
}

export function unpackBars(packed: string): PastBar[] {
  const bytes = Buffer.from(packed, "base64");
  return Array.from({ length: Math.floor(bytes.length / ROW_BYTES) }, (_, row) => ({
    end: bytes.readDoubleLE(ROW_BYTES * row),
    change: bytes.readFloatLE(ROW_BYTES * row + 8),
    spread: bytes.readFloatLE(ROW_BYTES * row + 12),
  }));
}
