import { InputError, messageOf } from "../input-error.js";
import { isFields } from "../market/feed-formats.js";
import {
  createTickDecoder,
  type FeedSettings,
  feedSettingsSchema,
  MAX_MESSAGE_BYTES,
} from "../market/feeds.js";
import type { Tick, Unreadable } from "../market/tick.js";
import { quote } from "../market/tick-checks.js";
import type { Envelope, TickDecoder } from "../market/tick-decoder.js";
import { validate } from "../validate.js";
import type { FileOptions } from "./options.js";
import { defaultAsset, type Readings, type Skipped } from "./readings.js";
import { meaningOf, type Role } from "./table/column-names.js";
import type { TextSource } from "./text/text-source.js";

const OPENS_JSON = /^\s*(?:\{|\[\s*(?:[[{\]]|$))/;
const BATCH_SIZE = 2000;
const MAX_DOCUMENT_LENGTH = 256 * 1024 * 1024;
const REMEDY = "name the format with --feed, or the fields with --time-column and --price-column";

export function isJson({ head }: TextSource): boolean {
  const lines = head.filter((line) => line.trim() !== "");
  return (
    OPENS_JSON.test(lines[0] ?? "") || 2 * lines.filter((line) => OPENS_JSON.test(line)).length > lines.length
  );
}

/** JSON lines are streamed. A single JSON document is read whole. */
export async function openJson(path: string, source: TextSource, options: FileOptions): Promise<Readings> {
  if (options.values !== undefined && options.values !== "prices") {
    throw new InputError("--values is for tables; a JSON file holds prices");
  }
  const lines = source.head.filter((line) => line.trim() !== "");
  const parsed = lines
    .map((line) => (line.length > MAX_MESSAGE_BYTES ? null : tryToParse(line)))
    .filter(isFields);
  const document = parsed.length > 0 && 2 * parsed.length >= lines.length ? null : await readDocument(source);
  const { feed, remark } = chooseFeed((document ?? parsed).slice(0, 100).flat(), options);
  const decoder = createTickDecoder(feed);
  const envelope = { key: defaultAsset(path, options.asset) };
  return {
    remarks: [remark],
    holdsReturns: false,
    datesOnly: false,
    namesAssets: true,
    unit: "message",
    read: (skipped) =>
      document
        ? decodeDocument(document, decoder, envelope, skipped)
        : decodeLines(source, decoder, envelope, skipped),
  };
}

/** The named format, or else the fields whose names say what they hold. */
function chooseFeed(
  records: readonly unknown[],
  options: FileOptions,
): { feed: FeedSettings; remark: string } {
  const { feed } = options;
  if (feed && (feed.fields || feed.format !== "tailwatch")) {
    return { feed, remark: `${feed.fields ? "mapped" : feed.format} messages` };
  }
  const keys = [...new Set(records.filter(isFields).flatMap((record) => Object.keys(record)))];
  const keyFor = (role: Role): string => {
    if (keys.includes(role)) return role;
    // A letter means one thing on one feed and another on the next.
    const named = keys.filter((key) => key.length > 1 && !key.includes(".") && meaningOf(key)?.role === role);
    return named.sort((a, b) => meaningOf(a)!.rank - meaningOf(b)!.rank)[0] ?? role;
  };
  const fields = {
    asset: options.assetColumn ?? keyFor("asset"),
    time: options.timeColumn ?? keyFor("time"),
    price: options.priceColumn ?? keyFor("price"),
  };
  const isStandard = Object.entries(fields).every(([role, key]) => role === key);
  const [high, low] = [/^high$/i, /^low$/i].map((name) => keys.find((key) => name.test(key)));
  // Beside a last price, "high" and "low" are more often those of the day so far.
  const range = /^close$/i.test(fields.price) ? { high, low } : {};
  return {
    feed: validate(
      feedSettingsSchema,
      isStandard ? {} : { fields: { ...fields, ...range } },
      "the JSON fields",
    ),
    remark: isStandard ? "JSON ticks" : `time from ${quote(fields.time)}, price from ${quote(fields.price)}`,
  };
}

async function readDocument(source: TextSource): Promise<unknown[]> {
  let text = "";
  for await (const chunk of source.chunks()) {
    text += chunk;
    if (text.length > MAX_DOCUMENT_LENGTH)
      throw new InputError("a JSON document over 256 MiB must be JSON lines");
  }
  try {
    const value: unknown = JSON.parse(text);
    return Array.isArray(value) ? value : [value];
  } catch (error) {
    throw new InputError(
      `this is neither JSON lines nor one JSON document: ${messageOf(error).replace(/\s+/g, " ")}`,
    );
  }
}

async function* decodeLines(
  source: TextSource,
  decoder: TickDecoder,
  envelope: Envelope,
  skipped: Skipped,
): AsyncIterable<Tick[]> {
  let line = 0;
  for await (const chunk of source.chunks()) {
    const ticks: Tick[] = [];
    for (const text of chunk.slice(0, -1).split("\n")) {
      line++;
      if (text.trim() === "") continue;
      const decoded: (Tick | Unreadable)[] = [];
      decoder.decodeText(text, decoded, envelope);
      sift(decoded, ticks, skipped, line);
    }
    yield ticks;
  }
}

async function* decodeDocument(
  values: readonly unknown[],
  decoder: TickDecoder,
  envelope: Envelope,
  skipped: Skipped,
): AsyncIterable<Tick[]> {
  for (let start = 0; start < values.length; start += BATCH_SIZE) {
    const ticks: Tick[] = [];
    for (const [offset, value] of values.slice(start, start + BATCH_SIZE).entries()) {
      const decoded: (Tick | Unreadable)[] = [];
      decoder.decodeValue(value, decoded, envelope);
      sift(decoded, ticks, skipped, start + offset + 1, "item");
    }
    yield ticks;
  }
}

function sift(
  decoded: readonly (Tick | Unreadable)[],
  ticks: Tick[],
  skipped: Skipped,
  at: number,
  place: string = "line",
): void {
  for (const item of decoded) {
    if (item.op === undefined) ticks.push(item);
    else skipped.add(`as ${item.reason}`, `${place} ${at}`, item.detail, REMEDY);
  }
}

function tryToParse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return null;
  }
}
