import { z } from "zod";
import { unmatchedPatterns } from "../../engine/settings/asset-pattern.js";
import { errorSchema, probeSchema, type ServiceInfo, serviceInfoSchema } from "../bodies.js";
import { STREAM_PATH } from "../http/upgrade.js";
import { Answer, type Route, route } from "./route.js";

export const serviceRoutes: readonly Route[] = [
  route({
    method: "GET",
    path: "/v1/service",
    operation: "getService",
    summary: "What is running, whether its prices are simulated, and how its live feed is doing",
    responses: { 200: serviceInfoSchema },
    handle(_, { about, view, queries, feedStatus }): ServiceInfo {
      const unmatched = unmatchedPatterns(queries.settings.assets, view.assets.keys());
      return {
        ...about,
        assets: view.assets.size,
        feed: feedStatus?.(),
        ...(unmatched.length > 0 && { unmatched }),
      };
    },
  }),
  route({
    method: "GET",
    path: STREAM_PATH,
    operation: "openStream",
    summary: "The WebSocket, which asyncapi.json describes",
    responses: { 426: errorSchema },
    handle: (): Answer =>
      new Answer(426, { error: "this route is a WebSocket: connect with ws:// or wss://" }),
  }),
  probe("/healthz", "alive", "Liveness: fails when there is work but no progress"),
  probe("/readyz", "ready", "Readiness: fails while restoring, stopping or cut off from the broker"),
  route({
    method: "GET",
    path: "/metrics",
    operation: "getMetrics",
    summary: "Prometheus metrics",
    early: true,
    responses: { 200: z.string() },
    handle: async (_, { metrics: { registry } }): Promise<Answer> =>
      new Answer(200, await registry.metrics(), registry.contentType),
  }),
];

function probe(path: string, quality: "alive" | "ready", summary: string): Route {
  return {
    method: "GET",
    path,
    operation: quality === "alive" ? "checkLiveness" : "checkReadiness",
    summary,
    need: "probe",
    early: true,
    responses: { 200: probeSchema, 503: probeSchema },
    handle(_, { health }): Answer {
      const { [quality]: ok, detail } = health();
      return new Answer(ok ? 200 : 503, { ok, detail });
    },
  };
}
