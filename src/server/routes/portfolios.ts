import { z } from "zod";
import type { Command } from "../../engine/commands/commands.js";
import { portfolioDefinitionSchema } from "../../engine/portfolio/definition.js";
import { patchSchema, whatIfSchema } from "../../engine/portfolio/requests/patch.js";
import { tradesSchema } from "../../engine/portfolio/requests/trades.js";
import { whatIfAnswerSchema } from "../../engine/portfolio/requests/what-if.js";
import { acknowledgementSchema, latestPortfolioSchema } from "../bodies.js";
import { HttpError } from "../http/http-error.js";
import { jsonArray } from "../http/json.js";
import type { EventHistory } from "../view/event-history.js";
import type { View } from "../view/view.js";
import { Answer, type Route, type RouteContext, route } from "./route.js";
import { ACCEPTED, askOwner, submitAndShow } from "./writes.js";

export const portfolioRoutes: readonly Route[] = [
  route({
    method: "GET",
    path: "/v1/portfolios",
    operation: "listPortfolios",
    summary: "Each portfolio's latest event",
    responses: { 200: z.array(latestPortfolioSchema) },
    handle: (_, { view, staleness }): string =>
      jsonArray(
        [...view.portfolios.values()].flatMap((history) =>
          history.latest ? { json: staleness().marked(history) } : [],
        ),
      ),
  }),
  route({
    method: "GET",
    path: "/v1/portfolios/:id",
    operation: "getPortfolio",
    summary: "One portfolio's latest event",
    responses: { 200: latestPortfolioSchema },
    handle: ({ name }, { view, staleness }): string => staleness().marked(portfolioNamed(view, name)),
  }),
  route({
    method: "PUT",
    path: "/v1/portfolios/:id",
    operation: "putPortfolio",
    summary: "Create a portfolio or change it. A change of weights needs no re-fit",
    body: portfolioDefinitionSchema,
    responses: { 200: latestPortfolioSchema, 202: acknowledgementSchema },
    handle: ({ name, body }, context): Promise<Answer> =>
      change(context, (request) => ({ op: "put-portfolio", portfolio: name, definition: body, request })),
  }),
  route({
    method: "PATCH",
    path: "/v1/portfolios/:id",
    operation: "patchPortfolio",
    summary: "Change some holdings or settings and keep the rest. Null removes one",
    body: patchSchema,
    responses: { 200: latestPortfolioSchema, 202: acknowledgementSchema },
    handle: ({ name, body }, context): Promise<Answer> =>
      change(context, (request) => ({ op: "patch-portfolio", portfolio: name, patch: body, request })),
  }),
  route({
    method: "POST",
    path: "/v1/portfolios/:id/trades",
    operation: "postTrades",
    summary: "Add trades to the quantities, all or none. An id counts once, so a retry is safe",
    body: tradesSchema,
    responses: { 200: latestPortfolioSchema, 202: acknowledgementSchema },
    handle: ({ name, body }, context): Promise<Answer> =>
      change(context, (request) => ({ op: "trade", portfolio: name, trades: body, request })),
  }),
  route({
    method: "POST",
    path: "/v1/portfolios/:id/what-if",
    operation: "askWhatIf",
    summary: "The risk before and after a PATCH, and the gain from shocks. It changes nothing",
    need: "read",
    body: whatIfSchema,
    responses: {
      200: whatIfAnswerSchema.extend({ before: latestPortfolioSchema, after: latestPortfolioSchema }),
    },
    handle: ({ name, body }, context): Promise<Answer> =>
      ask(context, (request) => ({ op: "what-if", portfolio: name, question: body, request })).then(
        (answer) => markStale(answer, context),
      ),
  }),
  route({
    method: "GET",
    path: "/v1/portfolios/:id/definition",
    operation: "getPortfolioDefinition",
    summary: "The definition in force, as PUT would take it",
    responses: { 200: portfolioDefinitionSchema },
    handle: ({ name }, context): Promise<Answer> =>
      ask(context, (request) => ({ op: "get-definition", portfolio: name, request })),
  }),
  route({
    method: "DELETE",
    path: "/v1/portfolios/:id",
    operation: "deletePortfolio",
    summary: "Remove a portfolio that was made by PUT",
    responses: { 200: latestPortfolioSchema, 202: acknowledgementSchema },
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

async function change(context: RouteContext, commandFor: (request: string) => Command): Promise<Answer> {
  const answer = await askOwner(context, commandFor);
  return answer === null ? ACCEPTED : markStale(answer, context);
}

/** The figures in an answer, such as a what-if's, are as stale as those of a `GET`. */
function markStale({ status, body }: Answer, { staleness }: RouteContext): Answer {
  const answer = typeof body === "string" ? JSON.parse(body) : structuredClone(body);
  for (const event of [answer, answer.before, answer.after])
    if (event?.type === "portfolio" && staleness().restsOnStaleMember(event)) event.stale = true;
  return new Answer(status, JSON.stringify(answer));
}

async function ask(context: RouteContext, commandFor: (request: string) => Command): Promise<Answer> {
  const answer = await askOwner(context, commandFor);
  if (answer === null)
    throw new HttpError(503, "the instance that owns the portfolio has not answered: try again");
  return answer;
}
