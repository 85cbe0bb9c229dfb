import { z } from "zod";
import { type Changes, LEVELS_ADVICE } from "./changes.js";
import {
  CHANNELS,
  type Channel,
  type FeedFormat,
  type Fields,
  fieldMappingSchema,
  type IgnoredKind,
  isFields,
  mappedFormat,
  OWN_FORMAT,
  type RecordFormat,
} from "./formats/feed-formats.js";
import { PlainTickReader } from "./formats/plain-tick.js";
import { parseTickTime } from "./parse-time.js";
import type { RejectionReason, Tick, Unreadable } from "./tick.js";
import { isLevel, isPrice, jsonOf, nameFault, quote, shorten, toNumber, withRange } from "./tick-checks.js";
import type { Envelope, TickDecoder, TickSink } from "./tick-decoder.js";
import { BINANCE } from "./vendors/binance.js";
import { COINBASE } from "./vendors/coinbase.js";
import { KRAKEN } from "./vendors/kraken.js";
import { POLYGON } from "./vendors/polygon.js";

/** Kafka's own default limit. */
export const MAX_MESSAGE_BYTES = 1024 * 1024;
const MAX_NESTING = 16;
const MAX_COVARIATES = 32;
const KEPT_LENGTH = 1000;
const ERROR_LENGTH = 300;

export const FEED_FORMATS = [
  "tailwatch",
  "coinbase",
  "coinbase-advanced",
  "kraken",
  "binance",
  "polygon",
] as const;

const NAMED_FORMATS: Readonly<Record<(typeof FEED_FORMATS)[number], FeedFormat>> = {
  tailwatch: OWN_FORMAT,
  coinbase: COINBASE,
  "coinbase-advanced": COINBASE,
  kraken: KRAKEN,
  binance: BINANCE,
  polygon: POLYGON,
};

/** How a feed's messages are read, wherever they come from. */
export const messageSettingsSchema = z
  .strictObject({
    format: z.enum(FEED_FORMATS).default("tailwatch"),
    channel: z
      .enum(CHANNELS)
      .optional()
      .describe("Which of a named format's prices to read: trades by default"),
    fields: fieldMappingSchema.optional().describe("Where any other JSON keeps the parts of a tick"),
  })
  .refine((feed) => feed.fields === undefined || feed.format === "tailwatch", {
    message: "give a named format or a field mapping, not both",
    path: ["fields"],
  })
  .refine((feed) => feed.channel === undefined || feed.format !== "tailwatch", {
    message: "only a named format has channels",
    path: ["channel"],
  });

export const feedSettingsSchema = messageSettingsSchema.prefault({});

export type FeedSettings = z.output<typeof feedSettingsSchema>;

type Decoded = Tick | Unreadable;

/** What tells one record of a stream from the others. */
export interface RecordIdentity {
  readonly format: RecordFormat;
  readonly asset: string;
  readonly time: number;
  readonly price: number;
  readonly tradeId: unknown;
}

export interface DecoderOptions {
  /** Says which assets are levels, and so may be zero or negative. By default none is. */
  readonly settingsOf?: (asset: string) => { readonly changes: Changes };
  /** Where to count what is ignored, for decoders that share a count. */
  readonly ignored?: Map<IgnoredKind, number>;
  /** Without a `channel`, read every kind of price and not only trades. */
  readonly everyChannel?: boolean;
  /** Is shown each record of a stream in turn, even those that will be left out. */
  readonly isRepeat?: (record: RecordIdentity) => boolean;
}

export function createTickDecoder(
  settings: FeedSettings = { format: "tailwatch" },
  options: DecoderOptions = {},
): TickDecoder {
  const format = settings.fields ? mappedFormat(settings.fields) : NAMED_FORMATS[settings.format];
  return new FeedDecoder(format, settings.channel ?? (options.everyChannel ? undefined : "trades"), options);
}

/** JSON that the default decoder reads back as the same tick. */
export function encodeTick(tick: Tick): string {
  // Milliseconds before March 1973 would be taken for seconds.
  const time = tick.time >= 1e11 && tick.time < 1e14 ? tick.time : new Date(tick.time).toISOString();
  const { asset, price, high, low, covariates, afterOutage } = tick;
  return JSON.stringify({ asset, time, price, high, low, covariates, afterOutage });
}

/** Checks by hand, because a schema library would cost several times the parse. */
class FeedDecoder implements TickDecoder {
  readonly own: TickDecoder;
  readonly ignored: Map<IgnoredKind, number>;
  private readonly plain: PlainTickReader | null;

  constructor(
    private readonly format: FeedFormat,
    private readonly channel: Channel | undefined,
    private readonly options: DecoderOptions,
  ) {
    this.ignored = options.ignored ?? new Map();
    const isOwn = format === OWN_FORMAT;
    this.own = isOwn ? this : new FeedDecoder(OWN_FORMAT, undefined, options);
    this.plain = isOwn ? new PlainTickReader() : null;
  }

  decodeBytes(data: Buffer, start: number, end: number, into: TickSink, envelope?: Envelope): void {
    const tick = this.plain?.read(data, start, end);
    if (tick) into.push(tick);
    else this.decodeText(data.toString("utf8", start, end), into, envelope);
  }

  decodeText(text: string, into: TickSink, envelope?: Envelope): void {
    if (3 * text.length > MAX_MESSAGE_BYTES && Buffer.byteLength(text) > MAX_MESSAGE_BYTES) {
      into.push(refusal("too-large", `the message is larger than ${MAX_MESSAGE_BYTES} bytes`, text));
      return;
    }
    let value: unknown;
    try {
      value = JSON.parse(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
    } catch {
      into.push(refusal("malformed", "the message is not valid JSON", text));
      return;
    }
    this.decode(value, text, into, envelope);
  }

  decodeValue(value: unknown, into: TickSink, envelope?: Envelope): void {
    this.decode(value, undefined, into, envelope);
  }

  private decode(value: unknown, text: string | undefined, into: TickSink, envelope?: Envelope): void {
    if (isFields(value) && isDeeperThan(value, MAX_NESTING)) {
      into.push(refusal("too-large", `the message is nested more than ${MAX_NESTING} deep`, text ?? ""));
    } else if (this.isList(value)) {
      for (const message of value) this.readMessage(message, undefined, into, envelope);
    } else {
      this.readMessage(value, text, into, envelope);
    }
  }

  private readMessage(message: unknown, text: string | undefined, into: TickSink, envelope?: Envelope): void {
    if (!this.isRecord(message)) {
      into.push(notARecord(message));
      return;
    }
    const error = this.format.errorIn?.(message) ?? null;
    if (error !== null) {
      const words = shorten(error, ERROR_LENGTH).replace(/[\p{Cc}\s]+/gu, " ");
      into.push(refusal("vendor-error", `the vendor says: ${words}`, text ?? jsonOf(message)));
      return;
    }
    const format = this.formatOf(message);
    if (typeof format === "string") {
      this.take(format, into);
      return;
    }
    const records = format.records ? format.records(message) : message;
    if (this.isList(records)) {
      for (const record of records)
        this.take(this.readRecord(format, record, message, undefined, envelope), into);
    } else {
      this.take(this.readRecord(format, records, message, text, envelope), into);
    }
  }

  private formatOf(message: Fields): RecordFormat | IgnoredKind {
    const format = this.format.classify(message, this.channel);
    if (typeof format === "string" || format.channel === undefined || this.channel === undefined)
      return format;
    return format.channel === this.channel ? format : format.channel;
  }

  private take(result: Decoded | IgnoredKind, into: TickSink): void {
    if (typeof result === "string") this.ignored.set(result, (this.ignored.get(result) ?? 0) + 1);
    else into.push(result);
  }

  private readRecord(
    format: RecordFormat,
    record: unknown,
    message: Fields,
    text?: string,
    envelope?: Envelope,
  ): Decoded | IgnoredKind {
    if (!this.isRecord(record)) return notARecord(record);
    const givenAsset = format.asset(record, message) ?? envelope?.key;
    const asset = Number.isSafeInteger(givenAsset) ? String(givenAsset) : givenAsset;
    if (typeof asset !== "string" || nameFault(asset) !== null) {
      return refusal(...assetFault(format.names.asset, asset), text ?? jsonOf(record));
    }
    const givenTime = format.time(record, message) ?? envelope?.timestamp;
    const time = parseTickTime(givenTime);
    if (Number.isNaN(time)) {
      return refusal(...timeFault(format.names.time, givenTime), text ?? jsonOf(record), asset);
    }
    const givenPrice = format.price?.(record, message) ?? null;
    const price = givenPrice === null ? this.midPrice(format, asset, record, message) : toNumber(givenPrice);
    if (this.options.isRepeat?.({ format, asset, time, price, tradeId: format.tradeId?.(record, message) }))
      return "repeat";
    const leftOut = format.leftOut?.(record);
    if (leftOut) return leftOut;
    if (!this.accepts(asset, price)) {
      return refusal(...this.priceFault(format, asset, record, message), text ?? jsonOf(record), asset);
    }
    const givenCovariates = format.covariates?.(record, message) ?? null;
    const high = toNumber(format.high?.(record, message));
    const low = toNumber(format.low?.(record, message));
    const isUsable = (price <= 0 || low <= 0) && this.isLevel(asset) ? isLevel : isPrice;
    const tick: Tick =
      format.afterOutage?.(record, message) === true
        ? { asset, time, price, afterOutage: true }
        : { asset, time, price };
    if (givenCovariates === null) return withRange(tick, high, low, isUsable);
    const covariates = readCovariates(givenCovariates);
    if (typeof covariates !== "string") return withRange({ ...tick, covariates }, high, low, isUsable);
    return refusal("malformed", covariates, text ?? jsonOf(record), asset);
  }

  /** Settings are looked up only for what is no price, because that costs more than the rest of a tick. */
  private accepts(asset: string, value: number): boolean {
    return isPrice(value) || (isLevel(value) && this.isLevel(asset));
  }

  private isLevel(asset: string): boolean {
    return this.options.settingsOf?.(asset).changes === "absolute";
  }

  private midPrice(format: RecordFormat, asset: string, record: Fields, message: Fields): number {
    const bid = toNumber(format.bid?.(record, message));
    const ask = toNumber(format.ask?.(record, message));
    return this.accepts(asset, bid) && this.accepts(asset, ask) ? (bid + ask) / 2 : Number.NaN;
  }

  private priceFault(format: RecordFormat, asset: string, record: Fields, message: Fields): Fault {
    const { names, price, bid, ask } = format;
    const [given, givenBid, givenAsk] = [price, bid, ask].map((get) => get?.(record, message) ?? null);
    const wanted = this.isLevel(asset) ? "number" : "positive number";
    const advise = (...values: unknown[]): string =>
      !this.isLevel(asset) && values.some((value) => toNumber(value) <= 0) ? `; ${LEVELS_ADVICE}` : "";
    if (given !== null) {
      const isOutOfRange = this.isLevel(asset) ? !Number.isNaN(toNumber(given)) : toNumber(given) > 0;
      const fault = isOutOfRange ? "is out of range" : `is not a ${wanted}`;
      return ["bad-price", `"${names.price}" ${fault}: ${quote(given)}${advise(given)}`];
    }
    if (givenBid === null || givenAsk === null) return missing(names.price);
    const quoted = `${quote(givenBid)}, ${quote(givenAsk)}`;
    return ["bad-price", `bid and ask are not both ${wanted}s: ${quoted}${advise(givenBid, givenAsk)}`];
  }

  private isList(value: unknown): value is unknown[] {
    return Array.isArray(value) && (!this.format.positional || value.length === 0 || isFields(value[0]));
  }

  private isRecord(value: unknown): value is Fields {
    return isFields(value) && (!Array.isArray(value) || this.format.positional === true);
  }
}

type Fault = [reason: RejectionReason, detail: string];

function missing(field: string): Fault {
  return ["missing-field", `"${field}" is missing`];
}

function assetFault(field: string, asset: unknown): Fault {
  if (asset === undefined) return missing(field);
  const fault = typeof asset === "string" ? nameFault(asset) : "is neither text nor a whole number";
  return ["bad-asset", `"${field}" ${fault}`];
}

function timeFault(field: string, time: unknown): Fault {
  if (time === undefined) return missing(field);
  return ["bad-time", `"${field}" is neither an ISO 8601 time nor a positive epoch: ${quote(time)}`];
}

/** The checked values, or what is wrong with them. A null value is left out. */
function readCovariates(given: unknown): Record<string, number> | string {
  if (!isFields(given) || Array.isArray(given)) return "the covariates are not an object of numbers";
  const entries = Object.entries(given).filter(([, value]) => value !== null);
  if (entries.length > MAX_COVARIATES) return `there are more than ${MAX_COVARIATES} covariates`;
  for (const [name, value] of entries) {
    if (nameFault(name) !== null) return `a covariate's name ${nameFault(name)}`;
    if (!Number.isFinite(toNumber(value))) return `covariate ${quote(name)} is not a number: ${quote(value)}`;
  }
  return Object.fromEntries(entries.map(([name, value]) => [name, toNumber(value)]));
}

function isDeeperThan(value: Fields, levels: number): boolean {
  if (levels === 0) return true;
  if (Array.isArray(value)) return value.some((item) => isFields(item) && isDeeperThan(item, levels - 1));
  for (const key in value) {
    const field = value[key];
    if (isFields(field) && isDeeperThan(field, levels - 1)) return true;
  }
  return false;
}

function notARecord(value: unknown): Unreadable {
  return refusal("malformed", "a tick must be a JSON object", jsonOf(value));
}

function refusal(
  reason: RejectionReason,
  detail: string,
  text: string,
  asset: string | null = null,
): Unreadable {
  // A slice keeps the whole of a large message alive; a copy does not.
  const message = Buffer.from(shorten(text, KEPT_LENGTH)).toString();
  return { op: "unreadable", reason, detail, message, asset };
}
