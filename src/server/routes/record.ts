// What the routes for history and alerts share: reading the record by time, as JSON or CSV.
import { Readable } from "node:stream";
import { z } from "zod";
import type { Archive, ArchiveQuery } from "../../archive/archive.js";
import { cellsOf, csvLine } from "../../archive/csv.js";
import type { Found } from "../../archive/page.js";
import type { Mark } from "../../archive/places.js";
import { InputError } from "../../input-error.js";
import { DAY } from "../../market/duration.js";
import { parseTickTime } from "../../market/parse-time.js";
import { jsonArray } from "../http/json.js";
import { Answer, limitParameter, type RouteContext } from "./route.js";

const LARGEST_PAGE = 10_000;
const CSV_ROWS_AT_ONCE = 2000;
const DATE_ONLY = /^\d{4}-\d\d-\d\d$/;
const CURSOR = /^(-?\d{1,16})_(\d{1,32})$/;
const CSV_TYPE = "text/csv; charset=utf-8";
const TIME_RULE = "expected a time such as 2024-03-05T14:00:00Z (in a URL, write + as %2B)";

function timeParameter(dateEnds: number): z.ZodType<number | undefined> {
  return z
    .string(TIME_RULE)
    .transform((text) => (text === "0" ? 0 : parseTickTime(text)) + (DATE_ONLY.test(text) ? dateEnds : 0))
    .refine(Number.isFinite, TIME_RULE)
    .optional();
}

export const recordParameters = {
  from: timeParameter(0).describe(
    "Read the record from this asOf on: ISO 8601, in UTC unless it says, or an epoch",
  ),
  to: timeParameter(DAY - 1).describe(
    "Read the record up to and with this asOf. A bare date means all that day",
  ),
  format: z.enum(["json", "csv"]).default("json"),
  limit: limitParameter.describe(
    "The size of a page of the record, 10,000 at most. Otherwise, only the last so many",
  ),
  after: z
    .string()
    .regex(CURSOR, "expected the value from a Link header")
    .optional()
    .describe("From the page before's Link header"),
};

type RecordParameters = z.output<z.ZodObject<typeof recordParameters>>;

export interface RecordSource extends Pick<ArchiveQuery, "table" | "name" | "withParameters" | "wants"> {
  /** The request's path and query. */
  readonly url: string;
  /** Called when the whole span holds nothing. It may throw. */
  onEmpty?(): void;
}

export function asksForRecord({ from, to, format, after }: RecordParameters): boolean {
  return from !== undefined || to !== undefined || after !== undefined || format === "csv";
}

/** One page, with a `Link` to the next. A CSV with no `limit` has the whole span, since it is saved as a file. */
export async function readRecord(
  context: RouteContext,
  source: RecordSource,
  parameters: RecordParameters,
): Promise<Answer> {
  const { from = -Infinity, to = Infinity, format, limit } = parameters;
  if (from > to) throw new InputError("the query: from is later than to");
  const archive = await context.record.whole();
  const isWhole = format === "csv" && limit === undefined;
  const [, time, order = ""] = CURSOR.exec(parameters.after ?? "") ?? [];
  const after = time === undefined ? undefined : { time: Number(time), order };
  const query = {
    ...source,
    from,
    to,
    after,
    limit: isWhole ? CSV_ROWS_AT_ONCE : Math.min(limit ?? Infinity, LARGEST_PAGE),
  };
  const { events, next } = await archive.page(query);
  if (events.length === 0 && after === undefined) source.onEmpty?.();
  if (isWhole) return csvAnswer(() => (next ? pagesOf(archive, query) : [events]));
  const headers: Record<string, string> = next ? { link: `<${nextUrl(source.url, next)}>; rel="next"` } : {};
  return format === "csv"
    ? csvAnswer(() => [events], headers)
    : new Answer(200, jsonArray(events), undefined, headers);
}

type Rows = readonly Pick<Found, "json">[];

/** Goes over the pages twice, first for the columns, so that it holds only one page at a time. */
export async function csvAnswer(
  pages: () => AsyncIterable<Rows> | Iterable<Rows>,
  headers: Record<string, string> = {},
): Promise<Answer> {
  const columns = new Set(["asOf", "type"]);
  for await (const page of pages()) {
    for (const { json } of page) for (const column of cellsOf(JSON.parse(json)).keys()) columns.add(column);
  }
  const names = [...columns];
  const lineOf = ({ json }: Rows[number]): string => {
    const cells = cellsOf(JSON.parse(json));
    return csvLine(names.map((name) => cells.get(name)));
  };
  async function* text(): AsyncIterable<string> {
    yield csvLine(names);
    for await (const page of pages()) yield page.map(lineOf).join("");
  }
  return new Answer(200, Readable.from(text(), { objectMode: false }), CSV_TYPE, headers);
}

async function* pagesOf(archive: Archive, query: ArchiveQuery): AsyncIterable<Rows> {
  for (let after: Mark | null | undefined = query.after; after !== null; ) {
    const { events, next } = await archive.page({ ...query, after });
    yield events;
    after = next;
  }
}

function nextUrl(url: string, { time, order }: Mark): string {
  const [path = "", ...query] = url.split("?");
  const parameters = new URLSearchParams(query.join("?"));
  parameters.set("after", `${time}_${order}`);
  return `${path.replace(/[^\w/%.~-]/g, encodeURIComponent)}?${parameters}`;
}
