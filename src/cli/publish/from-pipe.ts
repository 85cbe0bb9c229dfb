/**
 * Standard input may never end, so its lines are sent as they come where each can be read by itself: JSON
 * messages, or CSV under a header of a tick's own field names. Any other layout must be seen whole, as a file is.
 */
import { once } from "node:events";
import { fstatSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { MAX_MESSAGE_BYTES } from "../../market/feeds.js";
import type { Tick, Unreadable } from "../../market/tick.js";
import type { TickDecoder } from "../../market/tick-decoder.js";
import type { Destination } from "./destination.js";
import { Tally } from "./tally.js";

const HEAD_WAIT_MS = 100;
/** A writer that buffers may stop in the middle of its first line. */
const WAITS_FOR_A_LINE = 20;
/** As in a file, which is sorted when more of its rows than this are out of order. */
const MOST_DISORDER = 0.05;
const COLUMNS: ReadonlyMap<string, string> = new Map([
  ...["asset", "time", "price", "bid", "ask", "high", "low"].map((name) => [name, name] as const),
  ["symbol", "asset"],
  ["timestamp", "time"],
]);
/** A date alone, or a short number, has several readings that only the whole file settles. */
const PLAIN_TIME = /^(\d{10,}(\.\d+)?|\d{4}-\d\d-\d\d[T ]\d\d:.*)$/;

const OF_LAYOUT: ReadonlySet<string> = new Set(["malformed", "missing-field"]);
const MOST_ASSETS_NAMED = 100_000;

type Decoded = Tick | Unreadable;
type LineReader = (line: string, into: Decoded[]) => void;

export interface PipeReading {
  readonly decoder: TickDecoder;
  /** Picks one asset, and names that of lines which have none. */
  readonly asset: string | undefined;
  readonly holdsLevels: boolean;
}

export function isPipe(): boolean {
  return !fstatSync(process.stdin.fd).isFile();
}

/** The first lines of standard input, which are left in it. */
export async function peekLines(): Promise<string[]> {
  const { stdin } = process;
  await once(stdin, "readable");
  for (let waits = 1; ; waits++) {
    await sleep(HEAD_WAIT_MS);
    const head: Buffer | null = stdin.read();
    if (head === null) return [];
    stdin.unshift(head);
    const lines = head
      .toString()
      .split("\n")
      .slice(0, -1)
      .filter((line) => line.trim() !== "");
    if (lines.length > 0 || waits === WAITS_FOR_A_LINE) return lines;
  }
}

/** Whether these first lines show an input that gives the same ticks line by line as it would whole. */
export function canStream(head: readonly string[], reading: PipeReading): boolean {
  if (head.length === 0) return false;
  const columns = columnsOf(head[0]!);
  if (columns !== null) {
    const hasAsset = columns.includes("asset") || reading.asset !== undefined;
    const isPlain = (line: string): boolean =>
      PLAIN_TIME.test(cellsOf(line)[columns.indexOf("time")] ?? "") && !line.includes('"');
    if (!hasAsset || !head.slice(1).every(isPlain)) return false;
  }
  const inputs: Decoded[] = [];
  const read = lineReader(reading);
  for (const line of head) read(line, inputs);
  const ticks = inputs.filter((input) => input.op === undefined);
  // In a table any fault may be a matter of layout, as with "$12" for a price.
  const unread = inputs.filter(
    (input) => input.op !== undefined && (columns !== null || OF_LAYOUT.has(input.reason)),
  );
  // A column that changes sign may hold returns.
  if (columns !== null && !reading.holdsLevels && ticks.some(({ price }) => price <= 0)) return false;
  const latest = new Map<string, number>();
  const backwards = ticks.filter(({ asset, time }) => {
    const before = latest.get(asset) ?? time;
    latest.set(asset, time);
    return time < before;
  });
  return unread.length <= ticks.length && backwards.length <= MOST_DISORDER * ticks.length;
}

/**
 * The next lines are read only when those before have been taken, which slows the writer to the service's
 * pace. Gives the assets that were sent.
 */
export async function publishPipe(reading: PipeReading, destination: Destination): Promise<Set<string>> {
  const assets = new Set<string>();
  const tally = new Tally(destination, { isLive: true });
  const read = lineReader(reading);
  const send = (lines: readonly string[]): Promise<void> => {
    const inputs: Decoded[] = [];
    for (const line of lines) if (line.trim() !== "") read(line, inputs);
    const wanted = inputs.filter(
      ({ asset }) => reading.asset === undefined || asset === null || asset === reading.asset,
    );
    for (const { asset } of wanted) if (asset !== null && assets.size < MOST_ASSETS_NAMED) assets.add(asset);
    return tally.send(wanted);
  };
  let rest = "";
  try {
    for await (const chunk of process.stdin.setEncoding("utf8")) {
      const lines = (rest + chunk).split("\n");
      // What is kept of an endless line is enough to have it refused as too large.
      rest = lines.pop()!.slice(0, MAX_MESSAGE_BYTES + 1);
      await send(lines);
    }
    await send([rest]);
  } finally {
    destination.close?.();
  }
  await tally.finish(reading.decoder.ignored);
  return assets;
}

function lineReader({ decoder, asset }: PipeReading): LineReader {
  let columns: readonly string[] | null | undefined;
  return (line, into) => {
    if (columns === undefined) {
      columns = columnsOf(line);
      if (columns !== null) return;
    }
    if (columns === null) {
      decoder.decodeText(line, into, { key: asset });
      return;
    }
    const cells = cellsOf(line);
    if (cells.length === columns.length) {
      decoder.own.decodeValue(
        Object.fromEntries(columns.map((name, at) => [name, cells[at] || null])),
        into,
        { key: asset },
      );
    } else {
      const detail = `the row has ${cells.length} cells, but the header has ${columns.length}`;
      into.push({ op: "unreadable", reason: "malformed", detail, message: "", asset: null });
    }
  };
}

function columnsOf(header: string): string[] | null {
  const names = cellsOf(header.toLowerCase()).map((cell) => COLUMNS.get(cell));
  const known = new Set(names.filter((name) => name !== undefined));
  return known.size === names.length && known.has("time") ? [...known] : null;
}

function cellsOf(line: string): string[] {
  return line.split(",").map((cell) => cell.trim());
}
