import type { IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import type { FastifyInstance } from "fastify";
import type { Logger } from "pino";
import { BehaviorSubject, filter, firstValueFrom, timeout } from "rxjs";
import type { z } from "zod";
import type { LogHealth } from "../engine/log.js";
import { InputError, messageOf } from "../input-error.js";
import { Access } from "./http/access.js";
import { createApp } from "./http/app.js";
import { HttpError } from "./http/http-error.js";
import { refuseUpgrade, STREAM_PATH } from "./http/upgrade.js";
import { addFeedMetrics } from "./metrics/feed-metrics.js";
import { countLateTicks } from "./metrics/late-ticks.js";
import { Metrics } from "./metrics/metrics.js";
import { addRiskGauges } from "./metrics/risk-gauges.js";
import { AlertDelivery } from "./receivers/delivery.js";
import type { ReceiverSettings } from "./receivers/settings.js";
import { Silences } from "./receivers/silences.js";
import { targetsOf } from "./receivers/targets.js";
import { ROUTES } from "./routes/all.js";
import { pageRoutes } from "./routes/pages.js";
import type { RouteContext } from "./routes/route.js";
import { specRoutes } from "./routes/specs.js";
import type { ServerSettings, WebhookSettings } from "./settings.js";
import { Hub } from "./stream/hub.js";
import { Staleness } from "./view/staleness.js";
import { View } from "./view/view.js";

/** A request that comes during a short restore waits for it, rather than see half a view. */
const START_WAIT_MS = 10_000;
const CLOSE_WAIT_MS = 3000;
/** Room for plain HTTP beside the WebSocket clients. */
const HTTP_CONNECTIONS = 2000;

export interface GatewayOptions
  extends Pick<RouteContext, "log" | "record" | "decoder" | "queries" | "about" | "feedStatus"> {
  readonly settings: ServerSettings;
  readonly webhook: WebhookSettings;
  readonly receivers?: readonly ReceiverSettings[];
  readonly logger: Logger;
  /** To be served as JSON Schema. */
  readonly configSchema: z.ZodType;
  /** Called when the log has failed and cannot continue. */
  onFailure(error: unknown): void;
}

/**
 * Everything that clients talk to: HTTP, the WebSocket, metrics and the receivers. Create it before the log
 * starts, so that it misses no event.
 */
export class Gateway {
  readonly view: View;
  readonly metrics: Metrics;
  readonly access: Access;
  readonly delivery: AlertDelivery;
  private readonly settings: ServerSettings;
  private readonly health: () => LogHealth;
  private readonly hub: Hub;
  private readonly app: FastifyInstance;
  private readonly started: BehaviorSubject<boolean> = new BehaviorSubject(false);

  constructor(options: GatewayOptions) {
    const { settings, log, record, logger, decoder, queries, about, feedStatus = () => undefined } = options;
    const view = new View(settings.history);
    const health = (): LogHealth => {
      const ofLog = log.health();
      return ofLog.ready && !this.started.value ? { ...ofLog, ready: false, detail: "warming up" } : ofLog;
    };
    const staleness = (): Staleness => new Staleness(view, queries.settingsOf, Date.now());
    const metrics = new Metrics(health, view, staleness);
    this.health = health;
    this.settings = settings;
    this.view = view;
    this.metrics = metrics;
    this.access = new Access(settings);
    this.hub = new Hub({
      settings,
      view,
      isReady: () => health().ready,
      onConflated: () => metrics.conflated.inc(),
      onDisconnect: (reason) => metrics.disconnects.inc({ reason }),
    });
    const silences = new Silences(() => log.following.notes);
    const targets = targetsOf(options.receivers ?? [], options.webhook);
    this.delivery = new AlertDelivery({ targets, view, silences, logger }, metrics);
    this.app = createApp({
      routes: [...ROUTES, ...specRoutes(about.version, options.configSchema), ...pageRoutes()],
      context: {
        log,
        view,
        record,
        silences,
        decoder,
        queries,
        metrics,
        about,
        health,
        feedStatus,
        staleness,
      },
      access: this.access,
      limits: settings.limits,
      logger,
      whenStarted: () => this.whenStarted(),
    });
    this.app.server.maxConnections = settings.limits.connections + HTTP_CONNECTIONS;
    this.app.server.on("upgrade", (request, socket, head) => this.upgrade(request, socket, head));

    addFeedMetrics(metrics, decoder, feedStatus);
    addRiskGauges(metrics, view, settings.gauges, staleness);
    countLateTicks(metrics, log.commits, settings.gauges);
    metrics.gauge("websocket_clients", "WebSocket clients connected", [], () => [[{}, this.hub.size]]);
    this.follow(options, view);
  }

  /** Returns the service's URL. Until `markStarted`, only probes, metrics and pages are answered. */
  async listen(): Promise<string> {
    const { host, port } = this.settings;
    try {
      await this.app.listen({ host, port });
    } catch (error) {
      const inUse = (error as NodeJS.ErrnoException).code === "EADDRINUSE";
      const cause = inUse ? "the port is in use; choose another with --port" : messageOf(error);
      throw new InputError(`cannot listen on ${host} port ${port}: ${cause}`);
    }
    const bound = this.app.server.address() as AddressInfo;
    return `http://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
  }

  markStarted(): void {
    this.started.next(true);
  }

  /** Call once the log has stopped, so that clients get its last events. */
  async close(): Promise<void> {
    const deadline = setTimeout(() => this.app.server.closeAllConnections(), CLOSE_WAIT_MS);
    await Promise.all([this.app.close(), this.hub.close()]);
    clearTimeout(deadline);
  }

  private follow({ log, onFailure }: GatewayOptions, view: View): void {
    log.deliveries.subscribe({
      next: (delivery) => {
        view.apply(delivery);
        this.metrics.timeDelivery(delivery);
      },
      error: onFailure,
    });
    log.commits.subscribe({
      next: (outcome) => this.metrics.countCommit(outcome),
      error: onFailure,
    });
  }

  private async whenStarted(): Promise<void> {
    if (this.started.value) return;
    await firstValueFrom(this.started.pipe(filter(Boolean), timeout(START_WAIT_MS))).catch(() => {
      throw new HttpError(503, `the service is not ready: ${this.health().detail}`);
    });
  }

  private async upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    socket.on("error", () => socket.destroy());
    try {
      this.access.check(request.headers, "stream");
      await this.whenStarted();
      this.hub.accept(request, socket, head);
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      this.metrics.requests.inc({ route: STREAM_PATH, status: error.status });
      refuseUpgrade(socket, error);
    }
  }
}
