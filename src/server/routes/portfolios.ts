import { z } from "zod";
import {
  holdingsOf,
  type PortfolioDefinition,
  portfolioDefinitionSchema,
} from "../../engine/portfolio/definition.js";
import { type PortfolioEvent, portfolioEventSchema } from "../../engine/portfolio/events.js";
import { acknowledgementSchema } from "../bodies.js";
import { HttpError } from "../http/http-error.js";
import { jsonArray } from "../http/json.js";
import type { EventHistory } from "../view/event-history.js";
import type { View } from "../view/view.js";
import { type Answer, type Route, route } from "./route.js";
import { submitAndShow } from "./writes.js";

export const portfolioRoutes: readonly Route[] = [
  route({
    method: "GET",
    path: "/v1/portfolios",
    operation: "listPortfolios",
    summary: "Each portfolio's latest event",
    responses: { 200: z.array(portfolioEventSchema) },
    handle: (_, { view }): string =>
      jsonArray([...view.portfolios.values()].flatMap(({ latest }) => latest ?? [])),
  }),
  route({
    method: "GET",
    path: "/v1/portfolios/:id",
    operation: "getPortfolio",
    summary: "One portfolio's latest event",
    responses: { 200: portfolioEventSchema },
    handle: ({ name }, { view }): string => portfolioNamed(view, name).latest!.json,
  }),
  route({
    method: "PUT",
    path: "/v1/portfolios/:id",
    operation: "putPortfolio",
    summary: "Create a portfolio or change it. A change of weights needs no re-fit",
    body: portfolioDefinitionSchema,
    responses: { 200: portfolioEventSchema, 202: acknowledgementSchema },
    handle: ({ name, body }, context): Promise<Answer> =>
      submitAndShow(
        context,
        { op: "put-portfolio", portfolio: name, definition: body },
        (entry) => entry.type === "portfolio" && entry.name === name && showsHoldings(entry.json, body),
      ),
  }),
  route({
    method: "DELETE",
    path: "/v1/portfolios/:id",
    operation: "deletePortfolio",
    summary: "Remove a portfolio that was made by PUT",
    responses: { 200: portfolioEventSchema, 202: acknowledgementSchema },
    handle: ({ name }, context): Promise<Answer> =>
      submitAndShow(
        context,
        { op: "delete-portfolio", portfolio: portfolioNamed(context.view, name).name },
        (entry) =>
          entry.type === "portfolio" && entry.name === name && JSON.parse(entry.json).status === "deleted",
      ),
  }),
];

export function portfolioNamed(view: View, name: string): EventHistory {
  const history = view.portfolios.get(name);
  if (!history?.latest) throw new HttpError(404, `there is no portfolio named ${JSON.stringify(name)}`);
  return history;
}

/** Tells the event that a PUT caused from the event of a bar that closed just before it. */
function showsHoldings(json: string, definition: PortfolioDefinition): boolean {
  const { contributions, market, return: gain } = JSON.parse(json) as PortfolioEvent;
  const holdings = holdingsOf(definition);
  return (
    gain === null &&
    contributions.length === holdings.size &&
    market === (definition.market ?? null) &&
    contributions.every(({ asset, weight }) => holdings.get(asset) === weight)
  );
}
