import { z } from "zod";
import { jsonOf } from "../tick-checks.js";

/** Any JSON object or array, whose fields have yet to be checked. */
export type Fields = Readonly<Record<string, unknown>>;

type Getter = (record: Fields, message: Fields) => unknown;

/** The kinds of message that hold a price. */
export const CHANNELS = ["trades", "ticker", "quotes", "candles"] as const;
export type Channel = (typeof CHANNELS)[number];

/** Why a sound message gave no tick. A channel's name stands for its messages where another is being read. */
export const IGNORED_KINDS = [
  "heartbeat",
  "status",
  ...CHANNELS,
  "special-trade",
  "unusable-quote",
  "open-candle",
  "repeat",
  "other",
] as const;
export type IgnoredKind = (typeof IGNORED_KINDS)[number];

/** Where one kind of message keeps the parts of a tick. */
export interface RecordFormat {
  /** What the feed calls them, for messages. */
  readonly names: { readonly asset: string; readonly time: string; readonly price: string };
  /** Left out, it is read whatever channel is asked for. */
  readonly channel?: Channel;
  /** The record or records in a message, oldest first. By default the message itself. */
  records?(message: Fields): unknown;
  readonly asset: Getter;
  readonly time: Getter;
  readonly price?: Getter;
  readonly bid?: Getter;
  readonly ask?: Getter;
  readonly high?: Getter;
  readonly low?: Getter;
  readonly covariates?: Getter;
  readonly afterOutage?: Getter;
  readonly tradeId?: Getter;
  /** Each of an asset's trade ids is one more than the last. */
  readonly consecutive?: boolean;
  /** Why a record says nothing of where the market is; null if it does. */
  leftOut?(record: Fields): IgnoredKind | null;
}

/** One feed's messages. One that does not say what kind it is counts as a trade, so that junk is refused. */
export interface FeedFormat {
  /** A record is itself an array, such as `[time, price]`. */
  readonly positional?: boolean;
  /** The vendor's words, if the message reports an error. */
  errorIn?(message: Fields): string | null;
  /** `channel` settles a message that holds both a last price and a quote. */
  classify(message: Fields, channel: Channel | undefined): RecordFormat | IgnoredKind;
}

const OWN_TICK: RecordFormat = {
  names: { asset: "asset", time: "time", price: "price" },
  asset: (record) => record.asset,
  time: (record) => record.time,
  price: (record) => record.price,
  bid: (record) => record.bid,
  ask: (record) => record.ask,
  high: (record) => record.high,
  low: (record) => record.low,
  covariates: (record) => record.covariates,
  afterOutage: (record) => record.afterOutage,
};

export const OWN_FORMAT: FeedFormat = { classify: () => OWN_TICK };

const pathSchema = z
  .string()
  .max(200)
  .regex(/^[^.]+(\.[^.]+)*$/, "expected field names or array positions joined by dots, such as data.0.price");

export const fieldMappingSchema = z.strictObject({
  records: pathSchema.optional().describe("The trade, or the array of trades, within a message"),
  asset: pathSchema.default("asset"),
  time: pathSchema.default("time"),
  price: pathSchema.default("price"),
  bid: pathSchema.default("bid"),
  ask: pathSchema.default("ask"),
  // No default, because in many feeds a field called "high" is that of the last 24 hours.
  high: pathSchema.optional().describe("A candle's high, for the span since the previous message"),
  low: pathSchema.optional().describe("A candle's low"),
  covariates: pathSchema.default("covariates"),
  id: pathSchema.optional().describe("A trade's id, by which a live feed drops repeats"),
  error: pathSchema.optional().describe("A message with text here reports the vendor's error"),
  where: z
    .record(pathSchema, z.union([z.string(), z.number(), z.boolean()]))
    .default({})
    .describe("A message without these values is ignored"),
});

export function mappedFormat(mapping: z.output<typeof fieldMappingSchema>): FeedFormat {
  const conditions = Object.entries(mapping.where).map(([path, value]) => ({ keys: path.split("."), value }));
  const recordKeys = mapping.records?.split(".") ?? [];
  const optional = (path: string | undefined): Getter | undefined =>
    path === undefined ? undefined : getter(path);
  const error = optional(mapping.error);
  const format: RecordFormat = {
    names: mapping,
    records: (message) => follow(message, recordKeys) ?? message,
    asset: getter(mapping.asset),
    time: getter(mapping.time),
    price: getter(mapping.price),
    bid: getter(mapping.bid),
    ask: getter(mapping.ask),
    high: optional(mapping.high),
    low: optional(mapping.low),
    covariates: getter(mapping.covariates),
    tradeId: optional(mapping.id),
  };
  return {
    positional: /^\d+(\.|$)/.test(mapping.price),
    errorIn: error && ((message) => wordsOf(error(message, message)) || null),
    classify: (message) =>
      conditions.every(({ keys, value }) => follow(message, keys) === value) ? format : "other",
  };
}

/** The parts of an error that are there, as one text. */
export function wordsOf(...parts: unknown[]): string {
  const given = parts.filter((part) => (Array.isArray(part) ? part.length > 0 : part));
  return given.map((part) => (typeof part === "string" ? part : jsonOf(part))).join(": ");
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null;
}

/** Many feeds name the asset once, beside the array of trades. */
function getter(path: string): Getter {
  const keys = path.split(".");
  return (record, message) => follow(record, keys) ?? follow(message, keys);
}

function follow(start: unknown, keys: readonly string[]): unknown {
  let value = start;
  for (const key of keys) {
    if (!isFields(value) || !Object.hasOwn(value, key)) return undefined;
    value = value[key];
  }
  return value;
}
