import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf } from "../../input-error.js";
import { Link } from "../client/network/link.js";
import { Producer, RecordTooLarge } from "../client/producer.js";
import type { OwnerOptions } from "../partition/owner.js";
import { RekeyLoop, type RekeyOptions } from "./rekey-loop.js";

const LOOK_EVERY = 100;

export type RekeyerOptions = RekeyOptions &
  Pick<OwnerOptions, "cluster" | "compression" | "confirmed" | "logger">;

/**
 * Runs beside the owner of partition 0, and does nothing until ticks need re-keying. After any failure it
 * fences earlier re-keyers and restores.
 */
export class Rekeyer {
  loop: RekeyLoop | undefined;
  /** Rejects only with an `InputError`, which no retry would mend. */
  readonly finished: Promise<void>;
  private readonly link: Link;

  constructor(private readonly options: RekeyerOptions) {
    this.link = new Link(options.cluster);
    this.finished = this.work();
  }

  /** Why some ticks are not being re-keyed; null while all are. */
  get trouble(): string | null {
    if (this.loop) return this.link.trouble ?? this.loop.trouble;
    if (!this.options.sources.rekeyed) return null;
    return this.link.trouble ?? "the re-keyer is restoring, or waiting for every partition to hand over";
  }

  stop(): void {
    this.link.close();
  }

  private async work(): Promise<void> {
    const { link, options } = this;
    const { topics, sources, logger, compression } = options;
    const signal = link.closed;
    while (!signal.aborted) {
      try {
        while (!sources.rekeyed) await sleep(LOOK_EVERY, undefined, { signal });
        const producer = await Producer.open(link, `${topics.state.name}-rekey`, { compression });
        this.loop = await RekeyLoop.restore(link, producer, options);
        logger.info("re-keying ticks");
        await this.loop.run(signal);
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof InputError || error instanceof RecordTooLarge)
          throw new InputError(`the re-keyer: ${error.message}`);
        logger.warn(`the re-keyer is starting again: ${messageOf(error)}`);
      } finally {
        this.loop?.close();
        this.loop = undefined;
      }
      await options.confirmed(signal).catch(() => undefined);
    }
  }
}
