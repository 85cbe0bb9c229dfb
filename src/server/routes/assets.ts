import { z } from "zod";
import { matchesPattern } from "../../engine/settings/asset-pattern.js";
import {
  assetRowSchema,
  type Density,
  densitySchema,
  type HorizonAnswer,
  horizonAnswerSchema,
  latestSchema,
} from "../bodies.js";
import { HttpError } from "../http/http-error.js";
import { jsonArray } from "../http/json.js";
import { nameSchema } from "../protocol.js";
import type { EventHistory } from "../view/event-history.js";
import type { View } from "../view/view.js";
import { flagParameter, numberParameter, type Route, type RouteContext, route } from "./route.js";

export const assetRoutes: readonly Route[] = [
  route({
    method: "GET",
    path: "/v1/assets",
    operation: "listAssets",
    summary: "Each asset's latest forecast, or the status that says why it has none",
    query: z.strictObject({
      match: nameSchema.optional().describe("Only names that match; * stands for any text"),
      sparkline: flagParameter.describe("Add each asset's recent VaR"),
    }),
    responses: { 200: z.array(assetRowSchema) },
    handle({ query: { match, sparkline } }, { view, staleness }): string {
      const histories = [...view.assets.values()].filter(
        ({ latest, name }) => latest && (match === undefined || matchesPattern(match, name)),
      );
      const now = staleness();
      return jsonArray(
        histories.map((history) => {
          const json = now.marked(history);
          return {
            json: sparkline ? `${json.slice(0, -1)},"sparkline":[${history.sparkline.join()}]}` : json,
          };
        }),
      );
    },
  }),
  route({
    method: "GET",
    path: "/v1/assets/:asset",
    operation: "getAsset",
    summary: "One asset's latest forecast, or the status that says why it has none",
    responses: { 200: latestSchema },
    handle({ name }, { view, staleness }): string {
      const history = assetNamed(view, name);
      return history.latest ? staleness().marked(history) : noBars(name);
    },
  }),
  route({
    method: "GET",
    path: "/v1/assets/:asset/density",
    operation: "getDensity",
    summary: "The density of the latest forecast, beside a normal",
    responses: { 200: densitySchema },
    handle({ name }, context): Density {
      const history = assetNamed(context.view, name);
      return { ...context.queries.density(history), ...marksOf(history, context) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/assets/:asset/risk",
    operation: "getRisk",
    summary: "VaR and ES over any horizon, and in money for a position",
    query: z.strictObject({
      horizon: numberParameter(z.int().positive()).default(1).describe("In bars"),
      paths: numberParameter(z.int().min(1000))
        .optional()
        .describe("Simulated paths; by default as configured"),
      position: numberParameter(z.number().min(-1e15).max(1e15))
        .optional()
        .describe("Value held; negative for a short"),
    }),
    responses: { 200: horizonAnswerSchema },
    async handle({ name, query: { horizon, ...rest }, abandoned }, context): Promise<HorizonAnswer> {
      const history = assetNamed(context.view, name);
      const marks = marksOf(history, context);
      return {
        ...(await context.queries.horizon(history, { bars: horizon, ...rest }, abandoned())),
        ...marks,
      };
    },
  }),
];

export function assetNamed(view: View, name: string): EventHistory {
  return view.assets.get(name) ?? noBars(name);
}

function noBars(name: string): never {
  throw new HttpError(404, `no asset named ${JSON.stringify(name)} has closed a bar`);
}

/** An answer that extends the latest forecast is as stale and as suspect as that is. */
function marksOf(history: EventHistory, { staleness }: RouteContext): Pick<Density, "stale" | "suspect"> {
  const { stale, suspect } = JSON.parse(history.latest ? staleness().marked(history) : "{}");
  return { stale, suspect };
}
