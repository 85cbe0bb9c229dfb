import { InputError, messageOf } from "../../input-error.js";
import { createTickDecoder, type FeedSettings, MAX_MESSAGE_BYTES } from "../../market/feeds.js";
import { CHANNELS, type Fields, isFields } from "../../market/formats/feed-formats.js";
import type { Tick, Unreadable } from "../../market/tick.js";
import type { TickDecoder } from "../../market/tick-decoder.js";
import { type FileOptions, isReturnKind } from "../options.js";
import { defaultAsset, LEVELS_REMEDY, type Readings, Skipped, type Watcher } from "../readings.js";
import { roleOf } from "../table/column-names.js";
import type { TextSource } from "../text/text-source.js";
import { type JsonRow, openJsonTable } from "./json-table.js";
import { findRows, isRecord } from "./shapes.js";

const OPENS_JSON = /^\s*(?:\{|\[\s*(?:[[{\]]|$)|\[\s*["\d].*,.*\]\s*$)/;
const BATCH_SIZE = 2000;
const ROWS_LOOKED_AT = 500;
const MAX_DOCUMENT_LENGTH = 256 * 1024 * 1024;
const REMEDY = "name the format with --feed, or the fields with --time-column and --price-column";
const TICK_FIELDS: readonly string[] = ["asset", "time", "price", "bid", "ask", "high", "low", "covariates"];
/** The fields in which exchanges say what kind a message is. */
const MESSAGE_KINDS: readonly string[] = ["e", "ev", "stream", "channel"];

export function isJson({ head, separator }: TextSource): boolean {
  const lines = head.map((line) => line.trim()).filter((line) => line !== "");
  const opens = (line: string): boolean => OPENS_JSON.test(line.length > 1000 ? line.slice(0, 1000) : line);
  return separator === undefined && (opens(lines[0] ?? "") || 2 * lines.filter(opens).length > lines.length);
}

/** JSON lines are streamed. A single JSON document is read whole. */
export async function openJson(path: string, source: TextSource, options: FileOptions): Promise<Readings> {
  const lines = source.head.filter((line) => line.trim() !== "");
  const parsed = lines
    .map((line) => (line.length > MAX_MESSAGE_BYTES ? null : tryToParse(line)))
    .filter(isFields);
  const isLines = lines.length > 1 && 2 * parsed.length >= lines.length;
  const document = isLines ? undefined : await readDocument(source);
  const messages = isLines ? null : [document].flat();
  const first: unknown[] = (messages ?? parsed).slice(0, ROWS_LOOKED_AT).flatMap(rowsIn);

  const feed = feedOf(first.filter(isRecord), options);
  if (feed) return firstChannel(feed, (chosen) => openMessages(path, source, messages, chosen, options));
  if (isLines) {
    const sample = first.map((value) => ({ value }));
    return openJsonTable(path, sample, () => rowsOfLines(source), options);
  }
  const lists = findRows(document, options.table);
  const sample = lists.flatMap(({ rows, symbol }) =>
    rows.slice(0, ROWS_LOOKED_AT).map((value) => ({ value, symbol })),
  );
  async function* rows(): AsyncIterable<JsonRow[]> {
    for (const { rows, symbol } of lists) {
      for (let at = 0; at < rows.length; at += BATCH_SIZE)
        yield rows.slice(at, at + BATCH_SIZE).map((value) => ({ value, symbol }));
    }
  }
  return openJsonTable(path, sample, rows, options);
}

/** The named format, or ours where the records are ticks. Null for records that are the rows of a table. */
function feedOf(records: readonly Fields[], options: FileOptions): FeedSettings | null {
  const { feed, assetColumn, timeColumn, priceColumn } = options;
  if (feed && (feed.fields || feed.format !== "tailwatch")) return feed;
  if ((assetColumn ?? timeColumn ?? priceColumn) !== undefined) return null;
  const keys = [...new Set(records.flatMap((record) => Object.keys(record)))];
  // A letter means one thing on one feed and another on the next.
  const isFromExchange = records.some((record) =>
    MESSAGE_KINDS.some((key) => typeof record[key] === "string"),
  );
  if (isFromExchange && !keys.some((key) => roleOf(key) === "price")) {
    throw new InputError(`these look like an exchange's messages; ${REMEDY}`);
  }
  const hasPrice = keys.includes("time") && (keys.includes("price") || keys.includes("bid"));
  const isTicks = hasPrice && (keys.includes("asset") || keys.every((key) => TICK_FIELDS.includes(key)));
  const holdsLists = records.some(({ time }) => isFields(time));
  return isTicks && !holdsLists && !isReturnKind(options.values) ? { format: "tailwatch" } : null;
}

/** A recording's trades, or if it has none, whichever channel was subscribed to. */
async function firstChannel(feed: FeedSettings, open: (feed: FeedSettings) => Readings): Promise<Readings> {
  if (feed.format === "tailwatch" || feed.channel !== undefined) return open(feed);
  for (const channel of CHANNELS) {
    const readings = open(channel === "trades" ? feed : { ...feed, channel });
    for await (const ticks of readings.read(new Skipped())) {
      if (ticks.length > 0) return { ...readings, remarks: [...readings.remarks, `prices from ${channel}`] };
    }
  }
  return open(feed);
}

/** Reads them as the service would. Without `messages`, each line is one. */
function openMessages(
  path: string,
  source: TextSource,
  messages: readonly unknown[] | null,
  feed: FeedSettings,
  options: FileOptions,
): Readings {
  if (isReturnKind(options.values))
    throw new InputError("a feed's messages hold prices or levels, not returns");
  const decoder = createTickDecoder(feed, {
    settingsOf: (asset) => ({
      changes: options.values === "levels" || options.isLevel?.(asset) ? "absolute" : "log",
    }),
  });
  // Reads a refused message again, to learn the value that was no price.
  const lenient = createTickDecoder(feed, { settingsOf: () => ({ changes: "absolute" }) });
  const envelope = { key: defaultAsset(path, options.asset) };
  const placeOf = messages ? (item: number): string => `item ${item}` : source.placeOf;
  const decode = (by: TickDecoder, message: unknown): (Tick | Unreadable)[] => {
    const decoded: (Tick | Unreadable)[] = [];
    if (messages) by.decodeValue(message, decoded, envelope);
    else if ((message as string).trim() !== "") by.decodeText(message as string, decoded, envelope);
    return decoded;
  };
  async function* read(skipped: Skipped, watcher?: Watcher): AsyncIterable<Tick[]> {
    let at = 0;
    for await (const batch of messages ? batchesOf(messages) : linesOf(source)) {
      const ticks: Tick[] = [];
      for (const message of batch) {
        at++;
        for (const [index, item] of decode(decoder, message).entries()) {
          if (item.op === undefined) {
            watcher?.add(item, at);
            ticks.push(item);
            continue;
          }
          const level = item.reason === "bad-price" ? decode(lenient, message)[index] : undefined;
          const isNegative = level && level.op === undefined && level.price < 0;
          if (isNegative) watcher?.addNegative(level.asset, level.price, at);
          skipped.add(
            `as ${item.reason}`,
            placeOf(at),
            isNegative ? String(level.price) : item.detail,
            isNegative ? LEVELS_REMEDY : REMEDY,
          );
        }
      }
      yield ticks;
    }
  }
  return {
    remarks: [
      feed.fields
        ? "mapped messages"
        : feed.format === "tailwatch"
          ? "JSON ticks"
          : `${feed.format} messages`,
    ],
    holdsReturns: false,
    datesOnly: false,
    holdsBars: false,
    namesPrices: false,
    namesAssets: true,
    unit: "message",
    placeOf,
    read,
  };
}

async function readDocument(source: TextSource): Promise<unknown> {
  let text = "";
  for await (const chunk of source.chunks()) {
    text += chunk;
    if (text.length > MAX_DOCUMENT_LENGTH)
      throw new InputError("a JSON document over 256 MiB must be JSON lines");
  }
  try {
    return parseJson(text);
  } catch (error) {
    throw new InputError(
      `this is neither JSON lines nor one JSON document: ${messageOf(error).replace(/\s+/g, " ")}`,
    );
  }
}

function* batchesOf(values: readonly unknown[]): Iterable<readonly unknown[]> {
  for (let start = 0; start < values.length; start += BATCH_SIZE)
    yield values.slice(start, start + BATCH_SIZE);
}

async function* linesOf(source: TextSource): AsyncIterable<string[]> {
  for await (const chunk of source.chunks()) yield chunk.slice(0, -1).split("\n");
}

async function* rowsOfLines(source: TextSource): AsyncIterable<JsonRow[]> {
  for await (const lines of linesOf(source)) {
    yield lines.flatMap((line) => rowsIn(tryToParse(line) ?? line)).map((value) => ({ value }));
  }
}

/** A line or an item is one row, or an array of rows. */
function rowsIn(value: unknown): unknown[] {
  return Array.isArray(value) && isFields(value[0]) ? value : [value];
}

/** Python writes a missing value as NaN, which JSON does not allow. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(text.replace(/(?<=[:,[]\s?| {2})(?:NaN|-?Infinity)(?=[,\]}\n])/gm, "null"));
  }
}

function tryToParse(line: string): unknown {
  try {
    return parseJson(line);
  } catch {
    return null;
  }
}
