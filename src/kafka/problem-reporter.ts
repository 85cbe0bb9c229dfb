import type { Logger } from "pino";
import { MINUTE, SECOND } from "../market/duration.js";
import type { ClusterListener, Lane } from "./client/network/cluster.js";
import type { Place, Position } from "./client/protocol/places.js";

const REPEAT_AFTER = 10 * SECOND;
const NAMED_SPLITS = 100;

/** Logs and counts problems for the operator, with limits so that retries and assets cannot flood the log. */
export class ProblemReporter implements ClusterListener {
  lostRecords: number = 0;
  private readonly loggedAt: Map<string, number> = new Map();
  private splits: number = 0;

  constructor(private readonly logger: Logger) {}

  trouble(message: string): void {
    this.warn("trouble", `${message}; trying again`);
  }

  throttle(lane: Lane, milliseconds: number): void {
    const what = lane === "fetches" ? "reads" : /^(input|output)/.test(lane) ? "writes" : "requests";
    this.warn(
      what,
      `a Kafka quota is slowing ${what}: the broker asked for a pause of ${Math.round(milliseconds)} ms`,
    );
  }

  missingSource(name: string): void {
    this.warn(
      `source ${name}`,
      `kafka.sources: there is no topic ${name} yet, or it may not be read`,
      MINUTE,
    );
  }

  passedOver({ topic, partition }: Place): void {
    this.warn(
      "passed over",
      `topic ${topic}, partition ${partition} gives nothing, so the others go on without it`,
    );
  }

  gap({ topic, partition, offset }: Position, resumedAt: number): void {
    const lost = Math.max(0, resumedAt - offset);
    this.lostRecords += lost;
    const what =
      lost > 0 ? `${lost} records were deleted unread` : `it was cut, and ends before offset ${offset}`;
    this.logger.error(
      { topic, partition, offset, resumedAt },
      `topic ${topic}, partition ${partition}: ${what}; going on from offset ${resumedAt}`,
    );
  }

  splitAsset(asset: string, partitions: readonly number[]): void {
    if (++this.splits > NAMED_SPLITS) return;
    this.logger.error(
      { asset, partitions },
      "an asset's ticks come on two partitions: every producer must key by asset, with one partitioner",
    );
  }

  private warn(kind: string, message: string, repeatAfter: number = REPEAT_AFTER): void {
    if (performance.now() - (this.loggedAt.get(kind) ?? Number.NEGATIVE_INFINITY) < repeatAfter) return;
    this.loggedAt.set(kind, performance.now());
    this.logger.warn(message);
  }
}
