import {
  type FastifyError,
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
  fastify,
} from "fastify";
import type { Logger } from "pino";
import { z } from "zod";
import { NoRecordError } from "../../archive/archive.js";
import { InputError } from "../../input-error.js";
import { MINUTE } from "../../market/duration.js";
import { nameFault, quote } from "../../market/tick-checks.js";
import { validate } from "../../validate.js";
import { Answer, needOf, type Route, type RouteContext } from "../routes/route.js";
import type { ServerSettings } from "../settings.js";
import type { Access } from "./access.js";
import { BodyReader, tooLarge } from "./body-reader.js";
import { HttpError } from "./http-error.js";
import { parseJson } from "./json.js";
import { SelectiveRequest } from "./upgrade.js";

/**
 * Set high, so that an overlong name reaches our own validation and its clear error. Node's limit on header
 * size still applies.
 */
const MAX_PARAMETER_LENGTH = 16_384;
/** The bytes of all bodies that are being read or handled. As text and as ticks they take several times that. */
const BODY_BUDGET = 64 * 1024 * 1024;
const NO_QUERY = z.strictObject({});

const COMMON_HEADERS = {
  "cache-control": "no-store",
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; font-src 'self'; " +
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

const PREFLIGHT_HEADERS = {
  "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE",
  "access-control-allow-headers": "authorization, content-type, idempotency-key",
  "access-control-max-age": "600",
};

export interface AppOptions {
  readonly routes: readonly Route[];
  readonly context: RouteContext;
  readonly access: Access;
  readonly limits: ServerSettings["limits"];
  readonly logger: Logger;
  /** Throws an `HttpError` if the log has not started after a short wait. */
  whenStarted(): Promise<void>;
}

/** The HTTP side. Requests are counted and never logged, so no token or query reaches a log. */
export function createApp(options: AppOptions): FastifyInstance {
  const { routes, context, access, logger } = options;
  const refuse = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const refusal = refusalOf(error);
    if (refusal.status === 500)
      logger.error({ err: error, route: request.routeOptions.url }, "a request failed");
    // Hanging up on a client that is still sending would reset the connection before it reads the refusal.
    reply.removeHeader("connection");
    reply.status(refusal.status).headers(refusal.headers).send({ error: refusal.message });
  };
  const app = fastify({
    http: { IncomingMessage: SelectiveRequest },
    requestTimeout: 2 * MINUTE,
    routerOptions: { maxParamLength: MAX_PARAMETER_LENGTH },
    frameworkErrors: refuse,
    return503OnClosing: false,
  });
  app.setErrorHandler(refuse);
  app.removeAllContentTypeParsers();
  // Bodies are left unread here, for the `BodyReader`.
  app.addContentTypeParser("*", (_, __, done) => done(null));

  app.addHook("onRequest", async ({ method, url, headers, is404 }, reply) => {
    reply.headers(COMMON_HEADERS);
    if (access.isListedOrigin(headers.origin)) {
      reply
        .header("access-control-allow-origin", headers.origin)
        .header("access-control-expose-headers", "link");
      if (method === "OPTIONS") return reply.status(204).headers(PREFLIGHT_HEADERS).send();
    }
    if (is404) throw new HttpError(404, `there is no route ${method} ${quote(url.split("?")[0])}`);
  });
  app.addHook("onResponse", async (request, reply) => {
    context.metrics.requests.inc({ route: request.routeOptions.url ?? "none", status: reply.statusCode });
  });
  const { bodyBytes, messageBytes } = options.limits;
  const bodies = new BodyReader(Math.max(BODY_BUDGET, 2 * bodyBytes, 2 * messageBytes));
  for (const route of routes) addRoute(app, route, bodies, options);
  return app;
}

function addRoute(
  app: FastifyInstance,
  route: Route,
  bodies: BodyReader,
  { context, access, limits, whenStarted }: AppOptions,
): void {
  // Ignoring `?horizon=10` would answer another question than the one asked. Links to pages may carry anything.
  const querySchema = route.query ?? (route.path.startsWith("/v1/") ? NO_QUERY : undefined);
  const limit = route.takesTicks ? limits.bodyBytes : limits.messageBytes;
  app.route({
    method: route.method,
    url: route.path,
    // Access is checked before the body is read.
    async onRequest({ headers }): Promise<void> {
      access.check(headers, needOf(route));
      if ((headers["content-encoding"] ?? "identity") !== "identity") {
        throw new HttpError(415, "compressed bodies are not read: send it without Content-Encoding");
      }
      if (Number(headers["content-length"]) > limit) throw tooLarge(limit);
      // Every body is read as JSON, whatever Content-Type the client sent.
      headers["content-type"] = "application/json";
      if (!route.early) await whenStarted();
    },
    async handler(request, reply): Promise<FastifyReply> {
      const name = nameIn(request);
      const query = querySchema && validate(querySchema, request.query, "the query");
      const headers = route.headers && validate(route.headers, request.headers, "the headers");
      const abandoned = (): AbortSignal => hangUpSignal(reply);
      const handle = async (text: string): Promise<unknown> => {
        const body = route.body && validate(route.body, parseJson(text, "the body"), "the body");
        return route.handle({ name, url: request.url, query, body, headers, text, abandoned }, context);
      };
      const result = await (route.method === "GET" ? handle("") : bodies.read(request.raw, limit, handle));
      const answer = result instanceof Answer ? result : new Answer(200, result as string | object);
      return reply.status(answer.status).type(answer.type).headers(answer.headers).send(answer.body);
    },
  });
}

function hangUpSignal({ raw }: FastifyReply): AbortSignal {
  const hangUp = new AbortController();
  const abort = (): void => hangUp.abort(new HttpError(408, "the client hung up"));
  if (raw.destroyed) abort();
  else raw.once("close", abort);
  return hangUp.signal;
}

function nameIn(request: FastifyRequest): string {
  const [name] = Object.values(request.params as Record<string, string>);
  const fault = name === undefined ? null : nameFault(name);
  if (fault !== null) throw new InputError(`the name in the path ${fault}`);
  return name ?? "";
}

function refusalOf(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof InputError) return new HttpError(400, error.message);
  if (error instanceof NoRecordError) return new HttpError(503, error.message);
  const { code, statusCode = 500, message } = error as FastifyError;
  if (code === "FST_ERR_BAD_URL") return new HttpError(400, "the path is not valid percent-encoded UTF-8");
  return statusCode < 500 ? new HttpError(statusCode, message) : new HttpError(500, "internal error");
}
