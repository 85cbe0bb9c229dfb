import { z } from "zod";
import { EVERY_NAME } from "../../archive/places.js";
import { alertSchema } from "../../engine/events/event-parts.js";
import { eventSchema, parametersSchema } from "../../engine/events/events.js";
import { portfolioEventSchema } from "../../engine/portfolio/events.js";
import { InputError } from "../../input-error.js";
import { HttpError } from "../http/http-error.js";
import { jsonArray } from "../http/json.js";
import { nameSchema } from "../protocol.js";
import { byTime } from "../view/view.js";
import { assetNamed } from "./assets.js";
import { portfolioNamed } from "./portfolios.js";
import { asksForRecord, csvAnswer, readRecord, recordParameters } from "./record.js";
import { flagParameter, lastOf, listParameter, numberParameter, type Route, route } from "./route.js";

export const historyRoutes: readonly Route[] = [
  route({
    method: "GET",
    path: "/v1/assets/:asset/history",
    operation: "getAssetHistory",
    summary: "Forecasts, oldest first: recent ones, or a span of the record",
    query: z.strictObject({
      ...recordParameters,
      include: listParameter(
        ["alert", "parameters", "gap", "status", "horizons"],
        "Other events to put among them",
      ),
    }),
    responses: { 200: z.array(eventSchema) },
    handle({ name, query, url }, context) {
      const { include } = query;
      if (!asksForRecord(query))
        return jsonArray(assetNamed(context.view, name).recent(include, query.limit));
      return readRecord(
        context,
        {
          table: "assets",
          name,
          url,
          withParameters: include.includes("parameters"),
          wants: ({ type }) => type === "forecast" || include.includes(type),
          onEmpty: () => assetNamed(context.view, name),
        },
        query,
      );
    },
  }),
  route({
    method: "GET",
    path: "/v1/assets/:asset/parameters",
    operation: "getParameters",
    summary: "The parameter set in force, or an earlier one, with its fit statistics and diagnostics",
    query: z.strictObject({
      version: numberParameter(z.int().nonnegative()).optional().describe("A forecast's paramsVersion"),
    }),
    responses: { 200: parametersSchema },
    async handle({ name, query: { version } }, { view, record }): Promise<string> {
      const quoted = JSON.stringify(name);
      if (version === 0)
        throw new HttpError(404, "version 0 is a warming forecast's, which has no parameter set");
      const { parameters } = version === undefined ? assetNamed(view, name) : (view.assets.get(name) ?? {});
      if (parameters && (version ?? parameters.seq) === parameters.seq) return parameters.json;
      if (version === undefined) throw new HttpError(404, `${quoted} has no parameters until its first fit`);
      const json = await (await record.whole()).parameters(name, version);
      if (json === undefined)
        throw new HttpError(404, `the record has no version ${version} of ${quoted}'s parameters`);
      return json;
    },
  }),
  route({
    method: "GET",
    path: "/v1/portfolios/:id/history",
    operation: "getPortfolioHistory",
    summary: "Portfolio events, oldest first: recent ones, or a span of the record",
    query: z.strictObject({
      ...recordParameters,
      include: listParameter(["alert"], "Other events to put among them"),
    }),
    responses: { 200: z.array(z.union([portfolioEventSchema, alertSchema])) },
    handle({ name, query, url }, context) {
      const { include } = query;
      if (!asksForRecord(query))
        return jsonArray(portfolioNamed(context.view, name).recent(include, query.limit));
      return readRecord(
        context,
        {
          table: "portfolios",
          name,
          url,
          wants: ({ type }) => type === "portfolio" || include.includes(type),
          onEmpty: () => portfolioNamed(context.view, name),
        },
        query,
      );
    },
  }),
  route({
    method: "GET",
    path: "/v1/alerts",
    operation: "listAlerts",
    summary: "Alerts, oldest first: recent ones, or a span of the record",
    query: z.strictObject({
      firing: flagParameter.describe("Instead, all that are firing now, however old"),
      asset: nameSchema.optional().describe("Only those of this asset or portfolio"),
      ...recordParameters,
    }),
    responses: { 200: z.array(alertSchema) },
    handle({ query, url }, context) {
      const { firing, asset, limit, format } = query;
      if (firing && asksForRecord({ ...query, format: "json" }))
        throw new InputError("the query: firing is about the present, so it takes no from, to or after");
      if (!firing && asksForRecord(query)) {
        return readRecord(
          context,
          {
            table: "alerts",
            name: EVERY_NAME,
            url,
            wants: (event) => event.type === "alert" && (asset ?? event.asset) === event.asset,
          },
          query,
        );
      }
      const { firingAlerts, recentAlerts } = context.view;
      const alerts = firing ? [...firingAlerts.values()].sort(byTime) : recentAlerts;
      const chosen = lastOf(
        asset === undefined ? alerts : alerts.filter(({ name }) => name === asset),
        limit,
      );
      return format === "csv" ? csvAnswer(() => [chosen]) : jsonArray(chosen);
    },
  }),
];
