import { z } from "zod";
import type { ArchiveKeeper } from "../../archive/keeper.js";
import type { Log, LogHealth } from "../../engine/log.js";
import type { FeedStatus } from "../../feeds/status.js";
import { toNumber } from "../../market/tick-checks.js";
import type { TickDecoder } from "../../market/tick-decoder.js";
import type { ServiceInfo } from "../bodies.js";
import type { Need } from "../http/access.js";
import type { Metrics } from "../metrics/metrics.js";
import type { Silences } from "../receivers/silences.js";
import type { Queries } from "../view/queries.js";
import type { Staleness } from "../view/staleness.js";
import type { View } from "../view/view.js";

export interface RouteContext {
  readonly log: Log;
  readonly view: View;
  readonly record: Pick<ArchiveKeeper, "whole">;
  readonly silences: Silences;
  readonly decoder: TickDecoder;
  readonly queries: Queries;
  readonly metrics: Metrics;
  readonly about: Omit<ServiceInfo, "assets">;
  /** Of the live feed, if one is set. */
  feedStatus?(): FeedStatus | undefined;
  /** The log's health, but not ready until the service has started. */
  health(): LogHealth;
  /** As of this moment. */
  staleness(): Staleness;
}

/** An answer with a status or a type of its own. Handlers may also return JSON text or a value. */
export class Answer {
  constructor(
    readonly status: number,
    readonly body: string | object,
    readonly type: string = "application/json; charset=utf-8",
    readonly headers: Readonly<Record<string, string>> = {},
  ) {}
}

interface RouteRequest<Query, Body, Headers> {
  /** The path's asset or portfolio. */
  readonly name: string;
  /** The path and query as they came. */
  readonly url: string;
  readonly query: Query;
  readonly body: Body;
  readonly headers: Headers;
  /** The body as it came. */
  readonly text: string;
  /** A signal that aborts when the client hangs up before its answer. */
  abandoned(): AbortSignal;
}

/** One route, from which both its handling and its OpenAPI entry are made. */
export interface Route<Query = unknown, Body = unknown, Headers = unknown> {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** The path, with at most one parameter. */
  readonly path: string;
  readonly operation: string;
  readonly summary: string;
  /** By default, `read` for GET and `write` for the rest. */
  readonly need?: Need;
  /** Answers even before the log has started. */
  readonly early?: boolean;
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  readonly headers?: z.ZodType<Headers>;
  /** Its body is ticks: larger than others, and read by the feed's decoder. */
  readonly takesTicks?: boolean;
  readonly responses: Readonly<Record<number, z.ZodType>>;
  handle(request: RouteRequest<Query, Body, Headers>, context: RouteContext): unknown;
}

/** Lets the schemas type the handler. */
export function route<Query, Body, Headers>(definition: Route<Query, Body, Headers>): Route {
  return definition;
}

export function needOf({ need, method }: Route): Need {
  return need ?? (method === "GET" ? "read" : "write");
}

/** `z.coerce` would read an empty parameter as 0. */
export function numberParameter<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>> {
  return z.preprocess(toNumber, schema);
}

export const limitParameter = numberParameter(z.int().positive())
  .optional()
  .describe("Only the last so many");

export const flagParameter = z
  .stringbool({ truthy: ["true", "1", ""], falsy: ["false", "0"] })
  .default(false);

/** A comma-separated list of `choices`. */
export function listParameter(choices: readonly string[], meaning: string): z.ZodType<string[]> {
  const rule = `expected a comma-separated list of ${choices.join(", ")}`;
  return z
    .string(rule)
    .refine((text) => text.split(",").every((item) => choices.includes(item)), rule)
    .transform((text) => text.split(","))
    .default([])
    .describe(`${meaning}, separated by commas: ${choices.join(", ")}`);
}

export function lastOf<Item>(items: readonly Item[], limit: number | undefined): readonly Item[] {
  return limit === undefined ? items : items.slice(-limit);
}

/** A route to content that is the same in every installation, and so needs no token. */
export function fixedRoute(path: string, content: () => Answer | string): Route {
  return {
    method: "GET",
    path,
    operation: path,
    summary: path,
    need: "page",
    early: true,
    responses: {},
    handle: content,
  };
}
