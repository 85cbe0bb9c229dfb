import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { getHeapStatistics } from "node:v8";
import { destination, type Logger, pino, stdTimeFunctions } from "pino";
import { ArchiveKeeper } from "../../archive/keeper.js";
import { type Config, configSchema } from "../../config/schema.js";
import { hasMovingShape } from "../../diagnostics/variants.js";
import { EmbeddedLog } from "../../embedded/log.js";
import { budgetForHeap } from "../../engine/asset/asset-budget.js";
import type { Log } from "../../engine/log.js";
import { partitionOpener } from "../../engine/open-partition.js";
import type { OpenPartition, Outcome } from "../../engine/partition.js";
import { type SettingsLookup, settingsLookup } from "../../engine/settings/asset-settings.js";
import { messageOf } from "../../input-error.js";
import type { createKafkaLog } from "../../kafka/log.js";
import { createTickDecoder, type DecoderOptions } from "../../market/feeds.js";
import { Gateway } from "../../server/gateway.js";
import { checkExposure } from "../../server/http/access.js";
import { addRecordMetrics } from "../../server/metrics/record-metrics.js";
import { Queries } from "../../server/view/queries.js";
import { WorkerPool } from "../../workers/pool.js";
import { packageVersion } from "../main.js";
import { logVendorErrors, ServiceFeed } from "./feed.js";
import { prepareHistory, storeHistory } from "./history.js";
import { planReload } from "./reload.js";
import { watchUnmatched } from "./unmatched.js";

const READY_POLL_MS = 25;
const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

export interface Service {
  readonly url: string;
  readonly log: Log;
  readonly logger: Logger;
  /** Settles when the service has ended, and rejects if a fault ended it. */
  readonly closed: Promise<void>;
  /** Puts the config that `read` gives in force. One that is refused is logged, and changes nothing. */
  reload(read: () => Config): Promise<void>;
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
  private readonly record: ArchiveKeeper;
  private readonly ending: AbortController = new AbortController();
  private readonly queries: Queries;
  /** The start, and then each reload in turn. */
  private configuring: Promise<void> = Promise.resolve();
  private readonly feed: ServiceFeed | undefined;
  private reading: Promise<void> | undefined;
  private fault: unknown;

  constructor(
    private config: Config,
    { simulated = false }: ServiceOptions,
    kafkaLog: typeof createKafkaLog | undefined,
  ) {
    const { kafka, server, webhook } = config;
    const logger = createLogger(config.logLevel);
    const settingsOf: SettingsLookup = (asset) => settingsLookup(this.config)(asset);
    const decoderOptions: DecoderOptions = { settingsOf, ignored: new Map() };
    const decoder = createTickDecoder(config.feed, decoderOptions);
    const pool = new WorkerPool(config.workers, (task, seconds) => {
      if (task !== "horizons") this.gateway.metrics.refitSeconds.observe(seconds);
    });
    const openPartition = openerFor(config, pool);
    const log = kafkaLog
      ? kafkaLog({ settings: kafka, openPartition, decoder, decoderOptions, logger })
      : new EmbeddedLog({ folder: config.dataDir, openPartition, capacity: server.limits.queuedTicks });
    const feed =
      config.feed.url === undefined
        ? undefined
        : new ServiceFeed({ settings: config.feed, settingsOf, log, logger });
    const queries = new Queries(config, {
      runner: pool.onRequest,
      simulations: server.limits.simulations,
    });
    const record = new ArchiveKeeper({
      folder: join(config.dataDir, kafkaLog ? `archive-${kafka.topicPrefix}` : "archive"),
      isShared: kafkaLog !== undefined,
      settings: config.archive,
      logger,
    });
    this.record = record;
    this.gateway = new Gateway({
      settings: server,
      webhook,
      receivers: config.receivers,
      record,
      log,
      decoder,
      queries,
      feedStatus: () => feed?.feed.status(),
      logger,
      configSchema,
      about: { version: packageVersion(), log: kafkaLog ? "kafka" : "embedded", simulated },
      onFailure: (error) => this.fail(error),
    });
    this.gateway.metrics.gauge("refits_queued", "Fits waiting for a thread", [], () => [
      [{}, pool.queuedFits],
    ]);
    addRecordMetrics(this.gateway.metrics, record);
    this.gateway.view.superseded.subscribe(({ json }) => record.keepLonger(json));
    log.commits.subscribe({
      next: (outcome) => {
        logRefits(outcome, logger);
        logSilencedAlerts(outcome, queries.settingsOf, logger);
      },
      error: (error) => this.fail(error),
    });
    logVendorErrors(log, logger);
    this.feed = feed;
    this.log = log;
    this.logger = logger;
    this.pool = pool;
    this.queries = queries;
    this.closed = once(this.ending.signal, "abort").then(() => this.shutDown());
    // A fault may come before anyone waits for the end.
    this.closed.catch(() => undefined);
  }

  async start(): Promise<void> {
    try {
      // First, so that a port in use leaves the store untouched and probes are answered during a restore.
      this.url = await this.gateway.listen();
      this.pool.start();
      await this.log.start();
    } catch (error) {
      this.fail(error);
    }
    if (this.ending.signal.aborted) return this.closed;
    this.logger.info({ url: this.url }, `listening on ${this.url}`);
    // A stop cuts the warm-up short, which is no fault.
    this.configuring = this.becomeReady().catch((error: unknown) => {
      if (!this.ending.signal.aborted) this.fail(error);
    });
  }

  reload(read: () => Config): Promise<void> {
    this.configuring = this.configuring
      .then(() => this.applyConfig(read()))
      .catch((error: unknown) => {
        this.gateway.metrics.reloads.inc({ outcome: "refused" });
        this.logger.error(`the config was not reloaded, and nothing has changed: ${messageOf(error)}`);
      });
    return this.configuring;
  }

  async stop(): Promise<void> {
    this.ending.abort();
    await this.closed.catch(() => undefined);
  }

  private async becomeReady(): Promise<void> {
    const { config, log, pool, gateway, logger } = this;
    await this.logReady();
    await this.startFollowers();
    const history = await prepareHistory({ config, view: gateway.view, logger, runner: pool });
    await storeHistory(history, log, logger);
    if (log.health().isCopy) {
      logger.warn("the store is a copy, so clients that resume from beyond it are told resume-failed");
      gateway.view.distrustLaterSeqs(Date.now());
    }
    watchUnmatched(() => this.config, gateway.view, logger, this.ending.signal);
    gateway.markStarted();
    logger.info({ assets: gateway.view.assets.size }, "ready");
    // After the history, which only an asset that has had no tick takes whole.
    this.reading = this.feed?.run(this.ending.signal).catch((error: unknown) => this.fail(error));
  }

  private async logReady(): Promise<void> {
    while (!this.log.health().ready) await sleep(READY_POLL_MS, undefined, { signal: this.ending.signal });
  }

  /** Everything that can refuse the config comes before the first change. */
  private async applyConfig(wanted: Config): Promise<void> {
    const { log, pool, gateway, logger } = this;
    await this.logReady();
    const assets = new Set([...log.ownAssets(), ...gateway.view.assets.keys()]);
    const { config, changesEngine, needRestart } = planReload(this.config, wanted, assets);
    checkExposure(config.server);
    const history = await prepareHistory({ config, view: gateway.view, logger, runner: pool });
    if (changesEngine) await log.reopen(openerFor(config, pool));
    this.config = config;
    this.queries.settings = config;
    gateway.access.use(config.server);
    logger.level = config.logLevel;
    await storeHistory(history, log, logger).catch((error: unknown) => logger.error(messageOf(error)));
    if (needRestart.length > 0) logger.warn({ keys: needRestart }, "these changes need a restart");
    gateway.metrics.reloads.inc({ outcome: "applied" });
    logger.info("config reloaded");
  }

  private async startFollowers(): Promise<void> {
    const { following } = this.log;
    const { server, kafka } = this.config;
    this.gateway.delivery.start({
      following,
      base: new URL(server.publicUrl ?? this.url).href.replace(/\/$/, ""),
    });
    const filling = this.record.start(following);
    // Kafka keeps events for days, so readiness need not wait for a new instance to read them all.
    if (kafka.brokers.length === 0) await filling;
  }

  private fail(error: unknown): void {
    this.fault ??= error;
    this.ending.abort();
  }

  private async shutDown(): Promise<void> {
    try {
      await this.reading;
      await this.log.stop(() => this.gateway.delivery.stop());
    } finally {
      await this.gateway.close();
      await this.record.close();
      await this.pool.close();
    }
    if (this.fault !== undefined) throw this.fault;
  }
}

function openerFor(config: Config, pool: WorkerPool): OpenPartition {
  return partitionOpener(config, pool, { budget: budgetForHeap(getHeapStatistics().heap_size_limit) });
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
