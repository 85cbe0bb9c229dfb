import { setTimeout as sleep } from "node:timers/promises";
import { type Command, isForPortfolio } from "../../engine/commands/commands.js";
import type { Input, Rejection } from "../../engine/partition.js";
import { SECOND } from "../../market/duration.js";
import type { Link } from "../client/network/link.js";
import { edgeOffsets, groupOffsets, tryEdgeOffsets } from "../client/offsets.js";
import type { Compression } from "../client/protocol/codecs.js";
import { nameOf, type Position, placesOf } from "../client/protocol/places.js";
import { SEND_RETRY_TIME, Sender } from "../client/sender.js";
import type { Topics } from "../client/topics.js";
import { promptRecord } from "../records.js";
import type { Sources } from "../rekey/sources.js";
import type { Router } from "../router.js";

/** How long a write to a portfolio waits for other partitions. A trade must not be lost to their backlog. */
const PATIENCE = 3 * SECOND;
const POLL_EVERY = 20;

interface AppenderOptions {
  readonly link: Link;
  readonly topics: Topics;
  readonly router: Router;
  readonly sources: Sources;
  readonly groupId: string;
  readonly compression: Compression;
}

/** History is older than any tick, so it does not wait for them. */
export function isWarmUp({ op }: Input): boolean {
  return op?.startsWith("warm-up") ?? false;
}

function kindOf(input: Input): "ticks" | "warm-up" | "asset" | "portfolio" {
  if (input.op === undefined || input.op === "unreadable") return "ticks";
  if (isWarmUp(input)) return "warm-up";
  return isForPortfolio(input) ? "portfolio" : "asset";
}

/** Writes what clients send, so that its owners can apply it in the order in which it was acknowledged. */
export class Appender {
  private readonly sender: Sender;
  private readonly unfinished: Set<Promise<unknown>> = new Set();
  /** Offsets that were not reached in time. Nothing waits for their partitions again until they are. */
  private readonly overdue: Map<string, number> = new Map();

  constructor(private readonly options: AppenderOptions) {
    this.sender = new Sender(options.link, options.compression);
  }

  append(inputs: readonly Input[]): Promise<Rejection[]> {
    const appending = this.appendRuns(inputs);
    const finished: Promise<unknown> = appending
      .catch(() => undefined)
      .then(() => this.unfinished.delete(finished));
    this.unfinished.add(finished);
    return appending;
  }

  /** Resolves when all that was given so far has been written, or has failed. */
  async drained(): Promise<void> {
    await Promise.all(this.unfinished);
  }

  private async appendRuns(inputs: readonly Input[]): Promise<Rejection[]> {
    const rejections: Rejection[] = [];
    for (let start = 0, end = 0; start < inputs.length; start = end) {
      const kind = kindOf(inputs[start]!);
      while (end < inputs.length && kindOf(inputs[end]!) === kind) end++;
      const run = inputs.slice(start, end);
      if (kind === "asset") await this.writeForAssets(run as Command[]);
      else if (kind === "portfolio") await this.writeForPortfolios(run as Command[]);
      else await this.writeAtOnce(run, start, rejections);
    }
    return rejections;
  }

  private writeAtOnce(inputs: readonly Input[], firstIndex: number, rejections: Rejection[]): Promise<void> {
    const { router } = this.options;
    return this.sender.send((pending) => {
      for (const [i, input] of inputs.entries()) {
        if (input.op === undefined) router.tick(pending, input);
        else if (input.op !== "unreadable") router.command(pending, input);
        else {
          const { reason, detail, message, asset } = input;
          rejections.push({ index: firstIndex + i, reason, detail, message, asset });
          router.rejection(pending, rejections.at(-1)!, null);
        }
      }
    });
  }

  /** Each command names the end of its tick partition. Re-keyed ticks share its topic, and are waited for. */
  private async writeForAssets(commands: readonly Command[]): Promise<void> {
    const { link, topics, router, sources } = this.options;
    const ends = new Map<number, number>();
    if (!sources.rekeyed) {
      const partitions = new Set(commands.flatMap((command) => router.partitionsOf(command)));
      const places = [...partitions].map((partition) => ({ topic: topics.ticks.name, partition }));
      const offsets = await edgeOffsets(link, places, "end", { retryFor: SEND_RETRY_TIME });
      // The owner trusts that the ticks before such an end were placed before the topic was widened.
      await sources.checkWidth({ retryFor: SEND_RETRY_TIME });
      if (!sources.rekeyed)
        for (const [i, { partition }] of places.entries()) ends.set(partition, offsets[i]!);
    }
    if (sources.rekeyed) await sources.flush(SEND_RETRY_TIME);
    await this.write(commands, (partition) => ends.get(partition) ?? 0);
  }

  /**
   * A portfolio's bars come from its members' partitions. So the write waits until those have passed on what
   * came before it, and then until the portfolio's owner has told them of any new member.
   */
  private async writeForPortfolios(commands: readonly Command[]): Promise<void> {
    const { topics, router, sources } = this.options;
    if (sources.rekeyed) await sources.flush(PATIENCE).catch(() => undefined);
    await this.untilProcessed(
      placesOf(topics.commands.name, topics.commands.partitions).map((each) => each.partition),
    );
    await this.write(commands, () => 0);
    await this.untilProcessed(
      [...new Set(commands.flatMap((command) => router.partitionsOf(command)))],
      false,
    );
  }

  private write(commands: readonly Command[], ticksBefore: (partition: number) => number): Promise<void> {
    return this.sender.send((pending) => {
      for (const command of commands) this.options.router.command(pending, command, ticksBefore);
    });
  }

  /** Waits, for `PATIENCE` at most, until the partitions have committed the input that they now hold. */
  private async untilProcessed(partitions: readonly number[], withTicks: boolean = true): Promise<void> {
    const { link, topics, sources, groupId } = this.options;
    const deadline = performance.now() + PATIENCE;
    const inputs = withTicks && !sources.rekeyed ? [topics.ticks, topics.commands] : [topics.commands];
    const places = inputs.flatMap(({ name }) => partitions.map((partition) => ({ topic: name, partition })));
    let ends: Position[] = [];
    const limit = (): { retryFor: number } => ({ retryFor: deadline - performance.now() });
    const dropReached = async (): Promise<void> => {
      const offsets = (await groupOffsets(link, groupId, ends, limit())).map((offset) => Math.max(offset, 0));
      ends = ends.filter(
        (end, i) => offsets[i]! < end.offset && offsets[i]! >= (this.overdue.get(nameOf(end)) ?? 0),
      );
    };
    try {
      const offsets = await link.call((cluster) => tryEdgeOffsets(cluster, places, "end"), limit());
      ends = places.flatMap((place, i) =>
        offsets[i] instanceof Error ? [] : [{ ...place, offset: offsets[i]! }],
      );
      await dropReached();
      if (withTicks && ends.length > 0) {
        await sources.checkWidth(limit());
        this.prompt(ends);
      }
      while (ends.length > 0 && performance.now() < deadline) {
        await sleep(POLL_EVERY);
        await dropReached();
      }
    } catch {
      // The write goes ahead, and fails by itself if the brokers are away.
    }
    for (const end of ends) this.overdue.set(nameOf(end), end.offset);
  }

  /** An owner puts off a commit that holds no events, unless it is told that a client is waiting. */
  private prompt(ends: readonly Position[]): void {
    const { ticks, commands } = this.options.topics;
    const sending = this.sender.send((pending) => {
      for (const { topic, partition, offset } of ends)
        pending.add(
          commands.name,
          partition,
          promptRecord(topic === ticks.name && !this.options.sources.rekeyed ? offset : 0),
        );
    });
    sending.catch(() => undefined);
  }
}
