// An asset's open bars are stored at every commit in which it ticks, so they are packed rather than JSON:
// six doubles, eight more for each open bar, and JSON only for what most assets never have.
import { z } from "zod";
import type { AssetFeedState } from "../../market/asset-feed.js";
import { type Bar, barOfClose } from "../../market/bar-builder.js";
import type { StateRecord } from "../partition.js";
import { blankValue, CONTENT_AT, decodeJson, formatOf, openRecord, sealRecord } from "./codec.js";

const FIXED_NUMBERS = 6;
const NUMBERS_A_BAR = 8;

const covariatesSchema = z.record(z.string(), z.number());
const priced = { time: z.number(), price: z.number(), covariates: covariatesSchema.optional() };
const range = { high: z.number().optional(), low: z.number().optional() };
const tickSchema = z.object({
  asset: z.string(),
  ...priced,
  ...range,
  afterOutage: z.literal(true).optional(),
});

/** A closed bar. Format 1 has no high or low. */
export const barSchema = z
  .object({ end: z.number(), ...priced, ...range })
  .transform((bar): Bar => ({ ...barOfClose(bar), high: bar.high ?? bar.price, low: bar.low ?? bar.price }));

const extrasSchema = z.object({
  held: tickSchema.nullable().default(null),
  doubted: z.array(tickSchema).default([]),
  covariates: covariatesSchema.optional(),
  aheadSince: z.number().optional(),
  ofBars: z.array(covariatesSchema.nullable()).default([]),
});

export function encodeFeed(key: string, feed: AssetFeedState): StateRecord {
  const { clock, closedThrough, open, prints } = feed.bars;
  const extras = extrasOf(feed);
  const textBytes = extras === "" ? 0 : Buffer.byteLength(extras);
  const value = blankValue(8 * (FIXED_NUMBERS + NUMBERS_A_BAR * open.length) + textBytes);
  let at = value.writeDoubleLE(clock, CONTENT_AT);
  at = value.writeDoubleLE(closedThrough, at);
  at = value.writeDoubleLE(prints.price, at);
  at = value.writeDoubleLE(prints.typicalMove, at);
  at = value.writeDoubleLE(prints.moves, at);
  at = value.writeDoubleLE(open.length, at);
  for (const bar of open) {
    at = value.writeDoubleLE(bar.end, at);
    at = value.writeDoubleLE(bar.time, at);
    at = value.writeDoubleLE(bar.price, at);
    at = value.writeDoubleLE(bar.high, at);
    at = value.writeDoubleLE(bar.low, at);
    at = value.writeDoubleLE(bar.highTime, at);
    at = value.writeDoubleLE(bar.lowTime, at);
    at = value.writeDoubleLE(bar.afterOutage ? 1 : 0, at);
  }
  if (textBytes > 0) value.write(extras, at);
  return sealRecord(key, value);
}

export function decodeFeed(state: ReadonlyMap<string, Uint8Array>, key: string): AssetFeedState {
  const value = openRecord(state, key);
  let read = 0;
  const next = (): number => value.readDoubleLE(CONTENT_AT + 8 * read++);
  const [clock, closedThrough, price, typicalMove, moves] = [next(), next(), next(), next(), next()];
  const open = Array.from({ length: next() }, (): Bar => {
    const bar = barOfClose({ end: next(), time: next(), price: next() });
    if (formatOf(value) === 1) return bar;
    Object.assign(bar, { high: next(), low: next(), highTime: next(), lowTime: next() });
    if (next() === 1) bar.afterOutage = true;
    return bar;
  });
  const json = value.toString("utf8", CONTENT_AT + 8 * read) || "{}";
  const { held, doubted, covariates, aheadSince, ofBars } = decodeJson(key, json, extrasSchema);
  for (const [index, bar] of open.entries()) bar.covariates = ofBars[index] ?? undefined;
  return {
    bars: { clock, closedThrough, open, prints: { price, typicalMove, moves, doubted } },
    held,
    covariates,
    aheadSince,
  };
}

/** Covariates that the model does not read are not worth the JSON. */
function extrasOf({ bars, held, covariates, aheadSince }: AssetFeedState): string {
  const { doubted } = bars.prints;
  if (held === null && doubted.length === 0 && covariates === undefined && aheadSince === undefined)
    return "";
  return JSON.stringify({
    held,
    doubted,
    covariates,
    aheadSince,
    ofBars: bars.open.map((bar) => bar.covariates ?? null),
  });
}
