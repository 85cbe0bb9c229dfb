import { z } from "zod";
import { INNOVATION_FAMILIES } from "../../portfolio/choices.js";
import { bytesOf } from "../state/typed-arrays.js";

/** A portfolio's records, split by how often they change. */
const PREFIXES = {
  definition: "pd/",
  head: "ph/",
  /** Each member's latest price and forecast. */
  members: "pn/",
  model: "pm/",
  filter: "pf/",
  /** The last `seq` of a deleted portfolio, from which one of the same name carries on. */
  deleted: "px/",
} as const;

const JOURNAL_KEY = /^pj\/(\d+)\/(.*)$/s;

export type RecordKind = keyof typeof PREFIXES;

export function recordKey(kind: RecordKind, id: string): string {
  return PREFIXES[kind] + id;
}

export function chunkKey(id: string, index: number): string {
  return `pw/${index}/${id}`;
}

export function historyKey(id: string, index: number): string {
  return `pb/${index}/${id}`;
}

export function tradesKey(id: string, index: number): string {
  return `pt/${index}/${id}`;
}

export function journalKey(id: string, index: number): string {
  return `pj/${index}/${id}`;
}

export function storedIds(state: ReadonlyMap<string, Uint8Array>, kind: RecordKind): string[] {
  const prefix = PREFIXES[kind];
  return [...state.keys()].filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
}

/** The indices of each portfolio's journal records, in the order written. */
export function storedJournals(state: ReadonlyMap<string, Uint8Array>): Map<string, number[]> {
  const journals = new Map<string, number[]>();
  for (const key of state.keys()) {
    const [, index, id] = JOURNAL_KEY.exec(key) ?? [];
    if (id === undefined) continue;
    if (!journals.has(id)) journals.set(id, []);
    journals.get(id)!.push(Number(index));
  }
  for (const indices of journals.values()) indices.sort((a, b) => a - b);
  return journals;
}

const doubles = bytesOf<Float64Array>(Float64Array);
const singles = bytesOf<Float32Array>(Float32Array);

const dynamics = { reaction: z.number(), memory: z.number() };
const garchSchema = z.object({ ...dynamics, constant: z.number(), start: z.number() });

const covarianceSchema = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("dcc"),
    mean: doubles,
    variances: z.array(garchSchema),
    target: doubles,
    ...dynamics,
  }),
  z.object({
    kind: z.literal("factor"),
    mean: doubles,
    market: z.int(),
    variance: garchSchema,
    betas: doubles,
    specificVariances: doubles,
  }),
  z.object({
    kind: z.literal("latent-factor"),
    mean: doubles,
    loadings: doubles,
    specificVariances: doubles,
    ...dynamics,
    leverage: z.number(),
  }),
]);

const errorsSchema = z.object({
  observations: z.int(),
  kurtosis: z.number(),
  centres: doubles,
  dynamics: singles,
  shape: singles,
  shapeWithLevel: doubles,
});

export const modelRecordSchema = z.object({
  assets: z.array(z.string()),
  model: z.object({
    covariance: covarianceSchema,
    innovations: z.enum(INNOVATION_FAMILIES),
    shape: z.array(z.number()),
    errors: errorsSchema.nullable(),
  }),
});

const byLevel = z.array(z.tuple([z.number(), z.number().nullable()]));

/** The filter as it stood before the window's row `row`, and what the historical figures need. */
export const savedFilterSchema = z.object({
  row: z.int(),
  state: doubles,
  quantiles: byLevel,
  symmetricQuantiles: byLevel.optional(),
  /** The market's worst of so many bars. */
  distress: z
    .object({ bars: z.int(), pairs: z.array(z.tuple([z.number(), z.number()]).readonly()) })
    .optional(),
});

export type SavedFilter = z.output<typeof savedFilterSchema>;
