import { z } from "zod";

/** Any JSON object or array, whose fields have yet to be checked. */
export type Fields = Readonly<Record<string, unknown>>;

type Getter = (record: Fields, message: Fields) => unknown;

/** Where one feed keeps the parts of a tick. */
export interface FeedFormat {
  /** What the feed calls them, for messages. */
  readonly names: { readonly asset: string; readonly time: string; readonly price: string };
  /** A record is itself an array, such as `[time, price]`. */
  readonly positional?: boolean;
  /** The record or records in a message; none in a heartbeat or an acknowledgement. */
  records(message: Fields): unknown;
  readonly asset: Getter;
  readonly time: Getter;
  readonly price: Getter;
  readonly bid?: Getter;
  readonly ask?: Getter;
  readonly high?: Getter;
  readonly low?: Getter;
  readonly covariates?: Getter;
}

const NONE: readonly never[] = [];

// A message that does not say what kind it is counts as a trade, so that junk is refused, not ignored.
export const NAMED_FORMATS = {
  tailwatch: {
    names: { asset: "asset", time: "time", price: "price" },
    records: (message) => message,
    asset: (record) => record.asset,
    time: (record) => record.time,
    price: (record) => record.price,
    bid: (record) => record.bid,
    ask: (record) => record.ask,
    high: (record) => record.high,
    low: (record) => record.low,
    covariates: (record) => record.covariates,
  },
  coinbase: {
    names: { asset: "product_id", time: "time", price: "price" },
    records: (message) => (isOther(message.type, "match", "last_match") ? NONE : message),
    asset: (record) => record.product_id,
    time: (record) => record.time,
    price: (record) => record.price,
  },
  kraken: {
    names: { asset: "symbol", time: "timestamp", price: "price" },
    records: (message) =>
      isOther(message.channel, "trade") || "method" in message ? NONE : (message.data ?? message),
    asset: (record) => record.symbol,
    time: (record) => record.timestamp,
    price: (record) => record.price,
  },
  binance: {
    names: { asset: "s", time: "T", price: "p" },
    records: (message) => {
      const event = isFields(message.data) ? message.data : message;
      const first: unknown = Array.isArray(event) ? event[0] : event;
      return "result" in message || (isFields(first) && isOther(first.e, "trade", "aggTrade")) ? NONE : event;
    },
    asset: (record) => record.s,
    time: (record) => record.T,
    price: (record) => record.p,
  },
  polygon: {
    names: { asset: "sym", time: "t", price: "p" },
    records: (message) => (isOther(message.ev, "T") ? NONE : message),
    asset: (record) => record.sym,
    time: (record) => record.t,
    price: (record) => record.p,
  },
} satisfies Record<string, FeedFormat>;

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
  where: z
    .record(pathSchema, z.union([z.string(), z.number(), z.boolean()]))
    .default({})
    .describe("A message without these values is ignored"),
});

export function mappedFormat(mapping: z.output<typeof fieldMappingSchema>): FeedFormat {
  const conditions = Object.entries(mapping.where).map(([path, value]) => ({ keys: path.split("."), value }));
  const recordKeys = mapping.records?.split(".") ?? [];
  return {
    names: mapping,
    positional: /^\d+(\.|$)/.test(mapping.price),
    records: (message) =>
      conditions.every(({ keys, value }) => follow(message, keys) === value)
        ? (follow(message, recordKeys) ?? message)
        : NONE,
    asset: getter(mapping.asset),
    time: getter(mapping.time),
    price: getter(mapping.price),
    bid: getter(mapping.bid),
    ask: getter(mapping.ask),
    high: mapping.high === undefined ? undefined : getter(mapping.high),
    low: mapping.low === undefined ? undefined : getter(mapping.low),
    covariates: getter(mapping.covariates),
  };
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null;
}

function isOther(kind: unknown, trade: string, alsoTrade: string = trade): boolean {
  return typeof kind === "string" && kind !== trade && kind !== alsoTrade;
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
