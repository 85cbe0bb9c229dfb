import type { Logger } from "pino";
import { SECOND } from "../market/duration.js";
import type { Position } from "./client/protocol/requests.js";

const REPEAT_AFTER = 10 * SECOND;
const NAMED_SPLITS = 100;

/** Logs and counts problems for the operator, with limits so that retries and assets cannot flood the log. */
export class ProblemReporter {
  lostRecords: number = 0;
  private troubledAt: number = Number.NEGATIVE_INFINITY;
  private splits: number = 0;

  constructor(private readonly logger: Logger) {}

  trouble(message: string): void {
    if (performance.now() - this.troubledAt < REPEAT_AFTER) return;
    this.troubledAt = performance.now();
    this.logger.warn(`${message}; trying again`);
  }

  gap({ topic, partition, offset }: Position, resumedAt: number): void {
    const lost = Math.max(0, resumedAt - offset);
    this.lostRecords += lost;
    const what = lost > 0 ? `${lost} records were deleted unread` : `it now ends before offset ${offset}`;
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
}
