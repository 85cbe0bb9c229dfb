import { setTimeout as sleep } from "node:timers/promises";
import { emptyOutcome, type Outcome } from "../../engine/partition.js";
import { HOUR, SECOND } from "../../market/duration.js";
import type { Tick, Unreadable } from "../../market/tick.js";
import type { Link } from "../client/network/link.js";
import { groupOffsets } from "../client/offsets.js";
import { PendingRecords } from "../client/pending-records.js";
import type { Producer } from "../client/producer.js";
import { nameOf, type Place, placesOf } from "../client/protocol/places.js";
import type { Topics } from "../client/topics.js";
import { type InputBatch, InputQueue, type OnGap } from "../input/input-queue.js";
import { LARGEST_TRANSACTION } from "../partition/commit-loop.js";
import { StateReader } from "../partition/state-reader.js";
import { rekeyedTickRecord } from "../records.js";
import type { Router } from "../router.js";
import {
  decodeHandOver,
  decodeOffset,
  encodeOffset,
  forgetOtherOffsets,
  hasHandOver,
  REKEY_PARTITION,
  REKEY_SENTINEL,
} from "./rekey-state.js";
import { SourceMerge } from "./source-merge.js";
import type { Sources } from "./sources.js";

const READS_AN_INTERVAL = 4;

export interface RekeyOptions {
  readonly topics: Topics;
  readonly sources: Sources;
  readonly router: Router;
  readonly groupId: string;
  readonly commitInterval: number;
  readonly onGap: OnGap;
  readonly onPassedOver: (place: Place) => void;
  readonly onCommit: (outcome: Outcome) => void;
}

/**
 * Reads every source and sends each tick to the partition that has its asset's state, exactly once. It runs
 * from a restore until a stop or the first failure.
 */
export class RekeyLoop {
  private readonly merge: SourceMerge;
  /** The assets whose state is not where murmur2 would put it. */
  private readonly homes: Map<string, number> = new Map();
  private readonly committed: Map<InputQueue, number> = new Map();
  private pending: PendingRecords = new PendingRecords();
  private outcome: Outcome = emptyOutcome();
  private committedAt: number = Number.NEGATIVE_INFINITY;
  private allCommittedAt: number = Number.NEGATIVE_INFINITY;

  /** Waits until every partition's owner has stopped reading the tick topic, and has said where. */
  static async restore(link: Link, producer: Producer, options: RekeyOptions): Promise<RekeyLoop> {
    const { state: topic } = options.topics;
    const place = { topic: topic.name, partition: REKEY_PARTITION };
    const reader = await StateReader.open(link, producer, place, REKEY_SENTINEL);
    const partitions = placesOf(topic.name, topic.partitions);
    const state = await reader.read((read) =>
      partitions.every(({ partition }) => hasHandOver(read, partition)),
    );
    return new RekeyLoop(link, producer, state, options);
  }

  private constructor(
    private readonly link: Link,
    private readonly producer: Producer,
    private readonly state: Map<string, Uint8Array>,
    private readonly options: RekeyOptions,
  ) {
    this.merge = new SourceMerge(link, options.onPassedOver);
    for (let partition = 0; partition < options.topics.state.partitions; partition++)
      for (const asset of decodeHandOver(state, partition).strays) this.homes.set(asset, partition);
  }

  get lag(): number {
    const lags = [...this.committed].map(([{ cursor }, offset]) =>
      Math.max(0, cursor.highWatermark - offset),
    );
    return lags.reduce((sum, lag) => sum + lag, 0);
  }

  get trouble(): string | null {
    return this.merge.reader.trouble;
  }

  /** What is uncommitted at a stop is left to the next re-keyer. */
  async run(stop: AbortSignal): Promise<void> {
    const { commitInterval } = this.options;
    while (!stop.aborted) {
      await this.followSources();
      const due = this.committedAt + commitInterval - performance.now();
      const batch = await this.merge.read(this.moved().length > 0 ? Math.max(due, 0) : SECOND);
      this.route(batch);
      const isDue = performance.now() >= this.committedAt + commitInterval;
      if (isDue || this.pending.bytes > LARGEST_TRANSACTION) await this.commit();
      else if (batch.inputs.length > 0 && !this.merge.reader.behind)
        await sleep(commitInterval / READS_AN_INTERVAL);
    }
  }

  close(): void {
    this.merge.reader.close();
  }

  private async followSources(): Promise<void> {
    const { sources, topics, groupId, onGap } = this.options;
    const all = await sources.places();
    const added = new Map(all.map((place) => [nameOf(place), place]));
    // Some of its ticks may be among those not yet committed, so only a restore leaves a clean position.
    const gone = this.merge.queues.find(({ cursor }) => !added.delete(nameOf(cursor)));
    if (gone) throw new Error(`topic ${gone.cursor.topic} is no longer there`);
    if (added.size === 0) return;
    for (const record of forgetOtherOffsets(this.state, all))
      this.pending.add(topics.state.name, REKEY_PARTITION, record);
    const places = [...added.values()];
    const ofGroup = await groupOffsets(this.link, groupId, places);
    for (const [i, place] of places.entries()) {
      const wasOwned = place.topic === topics.ticks.name && place.partition < topics.ticks.partitions;
      const stored =
        decodeOffset(this.state, place) ?? (wasOwned ? decodeHandOver(this.state, place.partition) : null);
      const start = { ...place, offset: stored?.offset ?? ofGroup[i]!, epoch: stored?.epoch };
      const queue = new InputQueue(start, sources.decoderOf(place.topic), onGap);
      this.committed.set(queue, start.offset);
      this.merge.add(queue);
    }
  }

  private route(batch: InputBatch): void {
    const { topics, router } = this.options;
    for (const [index, input] of (batch.inputs as (Tick | Unreadable)[]).entries()) {
      const origin = batch.originOf(index);
      if (input.op === undefined) {
        const home = this.homes.get(input.asset) ?? topics.commands.partitionOf(input.asset);
        this.pending.add(topics.commands.name, home, rekeyedTickRecord(input, origin));
      } else {
        const { reason, detail, message, asset } = input;
        this.outcome.ticks++;
        this.outcome.rejections.push({ index: null, reason, detail, message, asset });
        router.rejection(this.pending, this.outcome.rejections.at(-1)!, origin);
      }
    }
  }

  private moved(): InputQueue[] {
    return this.merge.queues.filter((queue) => queue.position.offset !== this.committed.get(queue));
  }

  private async commit(): Promise<void> {
    const { topics, groupId, onCommit } = this.options;
    // The group's offsets tell every instance how far re-keying has got, and those left untouched expire.
    const all = performance.now() - this.allCommittedAt > HOUR;
    const queues = (all ? this.merge.queues : this.moved()).filter(({ position }) => position.offset >= 0);
    if (queues.length === 0) return;
    const { pending, outcome } = this;
    [this.pending, this.outcome, this.committedAt] = [
      new PendingRecords(),
      emptyOutcome(),
      performance.now(),
    ];
    const positions = queues.map(({ position }) => position);
    for (const position of positions) pending.add(topics.state.name, REKEY_PARTITION, encodeOffset(position));
    await this.producer.commit(pending, { groupId, positions });
    for (const [i, queue] of queues.entries()) this.committed.set(queue, positions[i]!.offset);
    if (all) this.allCommittedAt = this.committedAt;
    if (outcome.ticks > 0) onCommit(outcome);
  }
}
