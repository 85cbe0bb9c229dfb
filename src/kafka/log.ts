import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { Subject } from "rxjs";
import type { Delivery, Log, LogHealth } from "../engine/log.js";
import type { Input, OpenPartition, Outcome, Rejection } from "../engine/partition.js";
import { InputError, messageOf } from "../input-error.js";
import { SECOND } from "../market/duration.js";
import { createTickDecoder, type DecoderOptions } from "../market/feeds.js";
import type { TickDecoder } from "../market/tick-decoder.js";
import { AssetLocations } from "./asset-locations.js";
import { ConsumerGroup, SHUT_OUT } from "./client/consumer-group.js";
import { Cluster } from "./client/network/cluster.js";
import { readConnectionOptions } from "./client/network/connection-options.js";
import { Link } from "./client/network/link.js";
import { prepareTopics, type Topics } from "./client/topics.js";
import { Follower } from "./follower.js";
import { KafkaFollowing } from "./following.js";
import { Appender, isWarmUp } from "./input/appender.js";
import { OwnedPartitions } from "./partition/owned-partitions.js";
import { ProblemReporter } from "./problem-reporter.js";
import { SchemaRegistry } from "./registry/schema-registry.js";
import { Sources } from "./rekey/sources.js";
import { Router } from "./router.js";
import type { KafkaSettings } from "./settings.js";

const RETRY_AFTER_REFUSAL = 2 * SECOND;

export interface KafkaLogOptions {
  readonly settings: KafkaSettings;
  readonly openPartition: OpenPartition;
  readonly decoder: TickDecoder;
  /** For the sources that have formats of their own. */
  readonly decoderOptions?: DecoderOptions;
  readonly logger: Logger;
}

/** `start` returns at once, and the log keeps trying to reach the brokers: `health` says how far it is. */
export function createKafkaLog(options: KafkaLogOptions): Log {
  return new KafkaLog(options);
}

/** The parts that can be built only after the topics are known. */
interface Parts {
  readonly follower: Follower;
  readonly appender: Appender;
  readonly owned: OwnedPartitions;
  readonly consumerGroup: ConsumerGroup;
}

class KafkaLog implements Log {
  readonly deliveries: Subject<Delivery> = new Subject();
  readonly commits: Subject<Outcome> = new Subject();
  readonly following: KafkaFollowing;

  private readonly problems: ProblemReporter;
  private readonly locations: AssetLocations;
  private readonly cluster: Cluster;
  private readonly links: Readonly<Record<"admin" | "group" | "events" | "input", Link>>;
  private readonly registry: SchemaRegistry | undefined;
  private readonly ending: AbortController = new AbortController();
  private parts: Parts | undefined;
  /** Whether the start-up is over. Nothing that happens to one partition or broker undoes it. */
  private started: boolean = false;
  /** History that waits until this instance is in the group. If it stops first, the next start reads it again. */
  private heldHistory: Input[] = [];
  private failure: string | undefined;
  private stopping: Promise<void> | undefined;

  constructor(private readonly options: KafkaLogOptions) {
    const { settings, logger } = options;
    const problems = new ProblemReporter(logger);
    const onTrouble = (message: string): void => problems.trouble(message);
    this.problems = problems;
    this.locations = new AssetLocations((asset, partitions) => problems.splitAsset(asset, partitions));
    this.cluster = new Cluster(readConnectionOptions(settings), problems);
    const link = (): Link => new Link(this.cluster);
    this.links = { admin: link(), group: link(), events: link(), input: link() };
    this.following = new KafkaFollowing(this.cluster, logger);
    if (settings.schemaRegistry.url !== undefined)
      this.registry = new SchemaRegistry({
        settings: settings.schemaRegistry,
        signal: this.ending.signal,
        onTrouble,
      });
  }

  async start(): Promise<void> {
    this.connect().catch((error: unknown) => {
      const known = error instanceof InputError;
      this.fail(known ? error : new InputError(this.cluster.describeTrouble(messageOf(error))));
    });
  }

  async append(inputs: readonly Input[]): Promise<readonly Rejection[]> {
    const { parts } = this;
    if (parts === undefined || this.stopping || this.cluster.unreachable !== null) {
      throw new Error(`the log takes no input: ${this.health().detail}`);
    }
    // An older owner would neither know every command nor keep their order.
    if (parts.consumerGroup.shutOut && inputs.some(({ op }) => op !== undefined && op !== "unreadable")) {
      if (!inputs.every(isWarmUp))
        throw new Error(`the log takes only ticks: the consumer group ${SHUT_OUT}`);
      this.heldHistory = this.heldHistory.concat(inputs);
      return [];
    }
    const rejections = await parts.appender.append(inputs);
    if (rejections.length > 0) {
      this.commits.next({
        publications: [],
        refits: [],
        forwarded: [],
        replies: [],
        rejections,
        ticks: rejections.length,
      });
    }
    return rejections;
  }

  recentRejections(): readonly Rejection[] {
    return this.parts?.follower.recentRejections() ?? [];
  }

  health(): LogHealth {
    const owners = [...(this.parts?.owned.owners.values() ?? [])];
    const stalled = owners.some((owner) => owner.stalled);
    const failing = owners.find((owner) => owner.failing)?.failing;
    const unready = failing ?? (stalled ? "a batch is stuck" : this.whyUnready());
    return {
      ready: unready === undefined,
      alive: !stalled && this.failure === undefined,
      detail: unready ?? this.trouble() ?? "running",
      lag: this.parts?.owned.lag() ?? new Map(),
      leads: this.parts?.owned.owners.has(0) ?? false,
      lostRecords: this.problems.lostRecords,
      splitAssets: this.locations.split.size,
    };
  }

  ownAssets(): string[] {
    return this.parts?.owned.assetNames() ?? [];
  }

  async reopen(openPartition: OpenPartition): Promise<void> {
    if (this.parts === undefined) throw new Error(`the log is ${this.health().detail}`);
    await this.parts.owned.reopen(openPartition);
  }

  stop(last?: () => Promise<void>): Promise<void> {
    this.stopping ??= this.drainAndClose(last);
    return this.stopping;
  }

  private async connect(): Promise<void> {
    const { settings, logger } = this.options;
    const { admin, events, group } = this.links;
    const topics = await prepareTopics(admin, settings, { warn: (message) => logger.warn(message) });
    const deliver = (delivery: Delivery): void => this.deliveries.next(delivery);
    // Opened before any partition is processed, so that this run's events count as live, not as history.
    const follower = await Follower.open({
      link: events,
      topics,
      locations: this.locations,
      logger,
      deliver,
    });
    await this.following.open(admin, topics);
    const { signal } = this.ending;
    if (this.stopping) return;
    const parts = { follower, ...this.assemble(topics) };
    this.parts = parts;
    logger.info({ brokers: settings.brokers, partitions: topics.ticks.partitions }, "connected to Kafka");
    void this.keepRunning(events, () => follower.run());
    void this.keepRunning(group, () => parts.consumerGroup.run(signal));
  }

  private assemble(topics: Topics): Omit<Parts, "follower"> {
    const { settings, decoder, decoderOptions, ...engineOptions } = this.options;
    const {
      retainedForecasts,
      commitInterval,
      sessionTimeout,
      compression,
      group: groupId = settings.topicPrefix,
    } = settings;
    const locate = (asset: string): number | undefined =>
      this.locations.of(asset) ?? owned.partitionWith(asset);
    const router = new Router({ topics, retainedForecasts, locate });
    const sources = new Sources({
      link: this.links.admin,
      topics,
      groupId,
      settings: settings.sources,
      decoder,
      decoderFor: (feed) => createTickDecoder(feed, decoderOptions),
      registry: this.registry,
      onMissing: (name) => this.problems.missingSource(name),
    });
    const appender = new Appender({ link: this.links.input, topics, router, sources, groupId, compression });
    const owned: OwnedPartitions = new OwnedPartitions(
      {
        ...engineOptions,
        topics,
        router,
        groupId,
        commitInterval,
        compression,
        sources,
        cluster: this.cluster,
        onPassedOver: (place) => this.problems.passedOver(place),
        confirmed: (signal) => consumerGroup.confirmed(signal),
        onCommit: (outcome) => this.commits.next(outcome),
        onGap: (lost, resumedAt) => this.problems.gap(lost, resumedAt),
      },
      (error) => this.fail(error),
    );
    const onAssigned = (partitions: readonly number[]): void => {
      owned.assign(partitions);
      if (this.heldHistory.length > 0)
        this.append(this.heldHistory.splice(0)).catch((error) => this.fail(error));
      this.following.leading.next(partitions.includes(0));
    };
    const consumerGroup = new ConsumerGroup({
      link: this.links.group,
      groupId,
      sessionTimeout,
      topics,
      onAssigned,
    });
    return { appender, owned, consumerGroup };
  }

  /**
   * Repeats `task` until the log stops. Broker errors are retried, since an operator may mend the cause, such
   * as a missing permission.
   */
  private async keepRunning(link: Link, task: () => Promise<void>): Promise<void> {
    const { signal } = this.ending;
    while (!signal.aborted) {
      try {
        await task();
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof InputError) return this.fail(error);
        link.report(messageOf(error));
        await sleep(RETRY_AFTER_REFUSAL, undefined, { signal }).catch(() => undefined);
      }
    }
  }

  /** Reads come from memory, so an instance that has started serves on while it can reach the cluster at all. */
  private whyUnready(): string | undefined {
    if (this.failure !== undefined || this.stopping) return this.failure ?? "stopping";
    const starting = this.started ? undefined : this.whyStarting();
    this.started = starting === undefined;
    return this.cluster.unreachable ?? starting ?? this.parts?.follower.cutOff;
  }

  private whyStarting(): string | undefined {
    const { admin, group, events } = this.links;
    if (this.parts === undefined) return admin.trouble ?? events.trouble ?? "connecting to Kafka";
    const { consumerGroup, follower, owned } = this.parts;
    if (!consumerGroup.joined && !consumerGroup.shutOut) return group.trouble ?? "joining the consumer group";
    if (!follower.loaded) return follower.trouble ?? "reading the retained events";
    return [...owned.owners.values()].find((owner) => owner.restoring)?.trouble ?? undefined;
  }

  /** What holds up some of the work of an instance that is ready. */
  private trouble(): string | undefined {
    const { consumerGroup, follower, owned } = this.parts!;
    if (consumerGroup.shutOut) return `the consumer group ${SHUT_OUT}`;
    const parts = [this.links.group, follower, this.registry, ...owned.owners.values(), owned.rekeyer];
    return parts.find((part) => part?.trouble)?.trouble ?? undefined;
  }

  private fail(error: unknown): void {
    if (this.failure !== undefined || this.stopping) return;
    this.failure = messageOf(error);
    void this.parts?.owned.stop();
    this.deliveries.error(error);
  }

  private async drainAndClose(last?: () => Promise<void>): Promise<void> {
    const { admin, group, input } = this.links;
    if (this.cluster.unreachable !== null) input.close();
    await Promise.all([this.parts?.appender.drained(), this.parts?.owned.stop()]);
    await last?.();
    this.following.close();
    this.ending.abort();
    const reachable = (this.cluster.unreachable ?? group.trouble) === null;
    group.close();
    if (reachable) await this.parts?.consumerGroup.leave(admin).catch(() => undefined);
    for (const link of Object.values(this.links)) link.close();
    this.cluster.close();
    this.deliveries.complete();
    this.commits.complete();
  }
}
