import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { destination, type Logger, pino, stdTimeFunctions } from "pino";
import { type Config, configSchema } from "../../config/schema.js";
import { hasMovingShape } from "../../diagnostics/variants.js";
import { EmbeddedLog } from "../../embedded/log.js";
import type { Log } from "../../engine/log.js";
import { partitionOpener } from "../../engine/open-partition.js";
import type { Outcome } from "../../engine/partition.js";
import { type SettingsLookup, settingsLookup } from "../../engine/settings/asset-settings.js";
import type { createKafkaLog } from "../../kafka/log.js";
import { createTickDecoder } from "../../market/feeds.js";
import { Gateway } from "../../server/gateway.js";
import { Queries } from "../../server/view/queries.js";
import { WorkerPool } from "../../workers/pool.js";
import { packageVersion } from "../main.js";
import { loadHistory } from "./history.js";

const READY_POLL_MS = 25;
const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

export interface Service {
  readonly url: string;
  readonly log: Log;
  readonly logger: Logger;
  /** Settles when the service has ended, and rejects if a fault ended it. */
  readonly closed: Promise<void>;
  /** Drains, commits and says goodbye to the clients. A fault is reported by `closed`. */
  stop(): Promise<void>;
}

export interface ServiceOptions {
  /** Tells clients that the prices are not real. */
  readonly simulated?: boolean;
}

/** Resolves once the service listens and its log has started. Readiness may come later. */
export async function startService(config: Config, options: ServiceOptions = {}): Promise<Service> {
  // The embedded service starts sooner without Kafka's client.
  const kafka = config.kafka.brokers.length > 0 ? await import("../../kafka/log.js") : undefined;
  const service = new WiredService(config, options, kafka?.createKafkaLog);
  await service.start();
  return service;
}

/** Runs until the service ends. The first SIGINT or SIGTERM drains it; a second ends the process at once. */
export async function runUntilSignal(service: Service): Promise<void> {
  const forget = (): void => {
    for (const signal of STOP_SIGNALS) process.off(signal, drain);
  };
  const drain = (signal: string): void => {
    forget();
    service.logger.info({ signal }, "draining");
    void service.stop();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, drain);
  await service.closed.finally(forget);
}

/** The engine, a log and the server, put together and taken apart in the right order. */
class WiredService implements Service {
  url: string = "";
  readonly log: Log;
  readonly logger: Logger;
  readonly closed: Promise<void>;
  private readonly pool: WorkerPool;
  private readonly gateway: Gateway;
  private readonly ending: AbortController = new AbortController();
  private fault: unknown;

  constructor(
    private readonly config: Config,
    { simulated = false }: ServiceOptions,
    kafkaLog: typeof createKafkaLog | undefined,
  ) {
    const { kafka, server, webhook } = config;
    const logger = createLogger(config.logLevel);
    const settingsOf = settingsLookup(config);
    const decoder = createTickDecoder(config.feed, { settingsOf });
    const pool = new WorkerPool(config.workers, (task, seconds) => {
      if (task !== "horizons") this.gateway.metrics.refitSeconds.observe(seconds);
    });
    const openPartition = partitionOpener(config, pool);
    const log = kafkaLog
      ? kafkaLog({ settings: kafka, openPartition, decoder, logger })
      : new EmbeddedLog({ folder: config.dataDir, openPartition, capacity: server.limits.queuedTicks });
    const queries = new Queries({
      settings: config,
      settingsOf,
      runner: pool.onRequest,
      simulations: server.limits.simulations,
    });
    this.gateway = new Gateway({
      settings: server,
      webhook,
      log,
      decoder,
      queries,
      logger,
      configSchema,
      about: { version: packageVersion(), log: kafkaLog ? "kafka" : "embedded", simulated },
      onFailure: (error) => this.fail(error),
    });
    this.gateway.metrics.gauge("refits_queued", "Fits waiting for a thread", [], () => [
      [{}, pool.queuedFits],
    ]);
    log.commits.subscribe({
      next: (outcome) => {
        logRefits(outcome, logger);
        logSilencedAlerts(outcome, settingsOf, logger);
      },
      error: (error) => this.fail(error),
    });
    this.log = log;
    this.logger = logger;
    this.pool = pool;
    this.closed = once(this.ending.signal, "abort").then(() => this.shutDown());
    // A fault may come before anyone waits for the end.
    this.closed.catch(() => undefined);
  }

  async start(): Promise<void> {
    try {
      // First, so that a port in use leaves the store untouched and probes are answered during a restore.
      this.url = await this.gateway.listen();
      await this.log.start();
    } catch (error) {
      this.fail(error);
    }
    if (this.ending.signal.aborted) return this.closed;
    this.logger.info({ url: this.url }, `listening on ${this.url}`);
    // A stop cuts the warm-up short, which is no fault.
    this.becomeReady().catch((error: unknown) => this.ending.signal.aborted || this.fail(error));
  }

  async stop(): Promise<void> {
    this.ending.abort();
    await this.closed.catch(() => undefined);
  }

  private async becomeReady(): Promise<void> {
    const { config, log, pool, gateway, logger } = this;
    while (!log.health().ready) await sleep(READY_POLL_MS, undefined, { signal: this.ending.signal });
    await loadHistory({ config, log, view: gateway.view, logger, runner: pool });
    gateway.markStarted();
    logger.info({ assets: gateway.view.assets.size }, "ready");
  }

  private fail(error: unknown): void {
    this.fault ??= error;
    this.ending.abort();
  }

  private async shutDown(): Promise<void> {
    try {
      await this.log.stop();
    } finally {
      await this.gateway.close();
      await this.pool.close();
    }
    if (this.fault !== undefined) throw this.fault;
  }
}

function createLogger(level: Config["logLevel"]): Logger {
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination({ dest: process.stderr.fd, sync: true }),
  );
}

/** Under `auto` the user did not choose the constant tail, so must be told what it costs. */
function logSilencedAlerts({ publications }: Outcome, settingsOf: SettingsLookup, logger: Logger): void {
  for (const { event } of publications) {
    if (event.type !== "parameters" || hasMovingShape(event.model)) continue;
    const { selectsModel, alerts } = settingsOf(event.asset);
    if (!selectsModel || !alerts.some(({ rule }) => rule === "tail-spike")) continue;
    logger.warn({ name: event.asset, model: event.model.name }, "constant tails: tail-spike cannot fire");
  }
}

function logRefits({ refits }: Outcome, logger: Logger): void {
  for (const { name, outcome, reason } of refits) {
    const level = outcome === "failed" ? "warn" : outcome === "rejected" ? "info" : "debug";
    logger[level]({ name, reason }, `re-fit ${outcome}`);
  }
}
