import { type Command, isForPortfolio, ownerOf } from "../engine/commands/commands.js";
import type { Publication, Rejection, Reply } from "../engine/partition.js";
import type { Tick } from "../market/tick.js";
import type { PendingRecords } from "./client/pending-records.js";
import type { Position } from "./client/protocol/places.js";
import type { Topic, Topics } from "./client/topics.js";
import { commandRecord, eventRecord, rejectionRecord, replyRecord, tickRecord } from "./records.js";

interface RouterOptions {
  readonly topics: Topics;
  readonly retainedForecasts: number;
  /** The partition on which an asset's ticks have been seen. */
  readonly locate: (asset: string) => number | undefined;
}

/** Decides the topic and partition of everything that the service writes. */
export class Router {
  constructor(private readonly options: RouterOptions) {}

  tick(pending: PendingRecords, tick: Tick): void {
    pending.add(this.options.topics.ticks.name, this.partitionOfAsset(tick.asset), tickRecord(tick));
  }

  /** `ticksBefore` is given for a client's command: the offset below which a partition's ticks come first. */
  command(pending: PendingRecords, command: Command, ticksBefore?: (partition: number) => number): void {
    for (const partition of this.partitionsOf(command))
      pending.add(
        this.options.topics.commands.name,
        partition,
        commandRecord(command, ticksBefore?.(partition)),
      );
  }

  partitionsOf(command: Command): number[] {
    const { commands } = this.options.topics;
    // Sent to every partition, because a portfolio member's first tick could arrive on any of them.
    if (command.op === "watch")
      return Array.from({ length: commands.partitions }, (_, partition) => partition);
    const key = ownerOf(command);
    return [isForPortfolio(command) ? commands.partitionOf(key) : this.partitionOfAsset(key)];
  }

  /** Every event goes to the events topic, which alone has an asset's events of all types in order. */
  publication(
    pending: PendingRecords,
    publication: Publication,
    partition: number,
    receivedAt: number,
  ): void {
    const { topics, retainedForecasts } = this.options;
    const { event } = publication;
    const value = Buffer.from(JSON.stringify(event));
    const offer = (topic: Topic, key: string): void =>
      pending.add(topic.name, topic.partitionOf(key), { key, value });
    pending.add(
      topics.events.name,
      partition,
      eventRecord(publication, value, receivedAt, retainedForecasts),
    );
    if (event.type === "forecast") offer(topics.forecasts, event.asset);
    else if (event.type === "alert") offer(topics.alerts, event.asset);
    else if (event.type === "portfolio") offer(topics.portfolios, event.portfolio);
    else offer(topics.other, event.asset);
  }

  /** Every instance follows the events topic, so a reply there reaches the one that asked. */
  reply(pending: PendingRecords, reply: Reply, partition: number): void {
    pending.add(this.options.topics.events.name, partition, replyRecord(reply));
  }

  rejection(pending: PendingRecords, rejection: Rejection, origin: Position | null): void {
    const { rejected } = this.options.topics;
    const { asset } = rejection;
    const partition =
      asset === null ? (origin?.partition ?? 0) % rejected.partitions : rejected.partitionOf(asset);
    pending.add(rejected.name, partition, rejectionRecord(rejection, origin));
  }

  private partitionOfAsset(asset: string): number {
    return this.options.locate(asset) ?? this.options.topics.ticks.partitionOf(asset);
  }
}
