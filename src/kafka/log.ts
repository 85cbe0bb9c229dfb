import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { Subject } from "rxjs";
import type { Delivery, Log, LogHealth } from "../engine/log.js";
import type { Input, OpenPartition, Outcome, Rejection } from "../engine/partition.js";
import { InputError, messageOf } from "../input-error.js";
import { SECOND } from "../market/duration.js";
import type { TickDecoder } from "../market/tick-decoder.js";
import { AssetLocations } from "./asset-locations.js";
import { ConsumerGroup } from "./client/consumer-group.js";
import { readConnectionOptions } from "./client/network/connection-options.js";
import { describeTrouble, Link, type LinkOptions } from "./client/network/link.js";
import { Sender } from "./client/sender.js";
import { checkPartitionCount, prepareTopics, type Topics, tickTopicName } from "./client/topics.js";
import { Follower } from "./follower.js";
import { OwnedPartitions } from "./partition/owned-partitions.js";
import { ProblemReporter } from "./problem-reporter.js";
import { Router } from "./router.js";
import type { KafkaSettings } from "./settings.js";

const PARTITION_COUNT_CHECK = 5 * SECOND;
const RETRY_AFTER_REFUSAL = 2 * SECOND;

export interface KafkaLogOptions {
  readonly settings: KafkaSettings;
  readonly openPartition: OpenPartition;
  readonly decoder: TickDecoder;
  readonly logger: Logger;
}

/** `start` returns at once, and the log keeps trying to reach the brokers: `health` says how far it is. */
export function createKafkaLog(options: KafkaLogOptions): Log {
  return new KafkaLog(options);
}

/** The parts that can be built only after the topics are known. */
interface Parts {
  readonly follower: Follower;
  readonly router: Router;
  readonly owned: OwnedPartitions;
  readonly consumerGroup: ConsumerGroup;
}

class KafkaLog implements Log {
  readonly deliveries: Subject<Delivery> = new Subject();
  readonly commits: Subject<Outcome> = new Subject();

  private readonly problems: ProblemReporter;
  private readonly locations: AssetLocations;
  private readonly linkOptions: LinkOptions;
  /** One link for each job, because a broker answers the requests of one connection one at a time. */
  private readonly links: Readonly<Record<"admin" | "group" | "events" | "input", Link>>;
  private readonly sender: Sender;
  private readonly ending: AbortController = new AbortController();
  private parts: Parts | undefined;
  private failure: string | undefined;
  private stopping: Promise<void> | undefined;

  constructor(private readonly options: KafkaLogOptions) {
    const { settings, logger } = options;
    const problems = new ProblemReporter(logger);
    const onTrouble = (message: string): void => problems.trouble(message);
    this.problems = problems;
    this.locations = new AssetLocations((asset, partitions) => problems.splitAsset(asset, partitions));
    this.linkOptions = {
      access: readConnectionOptions(settings),
      tickTopic: tickTopicName(settings),
      onTrouble,
    };
    const link = (): Link => new Link(this.linkOptions);
    this.links = { admin: link(), group: link(), events: link(), input: link() };
    this.sender = new Sender(this.links.input);
  }

  async start(): Promise<void> {
    this.connect().catch((error: unknown) => {
      const known = error instanceof InputError;
      this.fail(known ? error : new InputError(describeTrouble(this.linkOptions.access, messageOf(error))));
    });
  }

  async append(inputs: readonly Input[]): Promise<readonly Rejection[]> {
    const router = this.parts?.router;
    if (router === undefined || this.stopping || this.links.group.trouble !== null) {
      throw new Error(`the log takes no input: ${this.health().detail}`);
    }
    const rejections: Rejection[] = [];
    await this.sender.send((pending) => {
      for (const [index, input] of inputs.entries()) {
        if (input.op === undefined) router.tick(pending, input);
        else if (input.op !== "unreadable") router.command(pending, input);
        else {
          const { reason, detail, message, asset } = input;
          rejections.push({ index, reason, detail, message, asset });
          router.rejection(pending, rejections.at(-1)!, null);
        }
      }
    });
    if (rejections.length > 0) {
      this.commits.next({
        publications: [],
        refits: [],
        forwarded: [],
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
    const trouble = stalled
      ? "a batch is stuck"
      : (this.trouble() ?? owners.find((each) => each.trouble)?.trouble);
    return {
      ready: !trouble,
      alive: !stalled && this.failure === undefined,
      detail: trouble ?? "running",
      lag: this.parts?.owned.lag() ?? new Map(),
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

  stop(): Promise<void> {
    this.stopping ??= this.drainAndClose();
    return this.stopping;
  }

  private async connect(): Promise<void> {
    const { settings, logger } = this.options;
    const { admin, events, group } = this.links;
    const topics = await prepareTopics(admin, settings);
    const deliver = (delivery: Delivery): void => this.deliveries.next(delivery);
    // Opened before any partition is processed, so that this run's events count as live, not as history.
    const follower = await Follower.open({
      link: events,
      topics,
      locations: this.locations,
      logger,
      deliver,
    });
    const { signal } = this.ending;
    if (this.stopping) return;
    const parts = { follower, ...this.assemble(topics) };
    this.parts = parts;
    logger.info({ brokers: settings.brokers, partitions: topics.ticks.partitions }, "connected to Kafka");
    void this.keepRunning(events, () => follower.run());
    void this.keepRunning(group, () => parts.consumerGroup.run(signal));
    void this.keepRunning(admin, async () => {
      await sleep(PARTITION_COUNT_CHECK, undefined, { signal });
      await checkPartitionCount(admin, topics.ticks);
    });
  }

  private assemble(topics: Topics): Omit<Parts, "follower"> {
    const { settings, ...engineOptions } = this.options;
    const {
      retainedForecasts,
      commitInterval,
      sessionTimeout,
      group: groupId = settings.topicPrefix,
    } = settings;
    const locate = (asset: string): number | undefined =>
      this.locations.of(asset) ?? owned.partitionWith(asset);
    const router = new Router({ topics, retainedForecasts, locate });
    const owned: OwnedPartitions = new OwnedPartitions(
      {
        ...engineOptions,
        topics,
        router,
        groupId,
        commitInterval,
        linkOptions: this.linkOptions,
        confirmed: (signal) => consumerGroup.confirmed(signal),
        onCommit: (outcome) => this.commits.next(outcome),
        onGap: (lost, resumedAt) => this.problems.gap(lost, resumedAt),
      },
      (error) => this.fail(error),
    );
    const onAssigned = (partitions: readonly number[]): void => owned.assign(partitions);
    const consumerGroup = new ConsumerGroup({
      link: this.links.group,
      groupId,
      sessionTimeout,
      topics,
      onAssigned,
    });
    return { router, owned, consumerGroup };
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

  private trouble(): string | undefined {
    if (this.failure !== undefined || this.stopping) return this.failure ?? "stopping";
    const { admin, group, events } = this.links;
    const cutOff = group.trouble ?? events.trouble ?? admin.trouble;
    if (cutOff !== null) return cutOff;
    if (this.parts === undefined) return "connecting to Kafka";
    if (!this.parts.consumerGroup.joined) return "joining the consumer group";
    return this.parts.follower.loaded ? undefined : "reading the retained events";
  }

  private fail(error: unknown): void {
    if (this.failure !== undefined || this.stopping) return;
    this.failure = messageOf(error);
    void this.parts?.owned.stop();
    this.deliveries.error(error);
  }

  private async drainAndClose(): Promise<void> {
    const { admin, group, input } = this.links;
    if (group.trouble !== null) input.close();
    await Promise.all([this.sender.drained(), this.parts?.owned.stop()]);
    this.ending.abort();
    const reachable = group.trouble === null;
    group.close();
    if (reachable) await this.parts?.consumerGroup.leave(admin).catch(() => undefined);
    for (const link of Object.values(this.links)) link.close();
    this.deliveries.complete();
    this.commits.complete();
  }
}
