import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { Log } from "../../engine/log.js";
import type { SettingsLookup } from "../../engine/settings/asset-settings.js";
import { LiveFeed } from "../../feeds/live-feed.js";
import { throttled } from "../../feeds/notices.js";
import type { LiveFeedSettings } from "../../feeds/settings.js";
import type { FeedInput } from "../../feeds/tick-queue.js";
import { messageOf } from "../../input-error.js";

const POLL_MS = 250;

export interface ServiceFeedOptions {
  readonly settings: LiveFeedSettings;
  readonly settingsOf: SettingsLookup;
  readonly log: Log;
  readonly logger: Logger;
}

/** Reads the live feed into the log while this instance leads, so that of several instances only one does. */
export class ServiceFeed {
  readonly feed: LiveFeed;
  private readonly notice: ReturnType<typeof throttled>;
  private turn: AbortController = new AbortController();
  /** The turn is over and the log has failed since, so the rest of the queue is not worth waiting for. */
  private isAbandoned: boolean = false;

  constructor(private readonly options: ServiceFeedOptions) {
    const { settings, settingsOf, logger } = options;
    this.notice = throttled((level, text) => logger[level](text));
    this.feed = new LiveFeed({
      settings,
      settingsOf,
      send: (inputs) => this.append(inputs),
      report: (level, text) => logger[level](text),
    });
    this.feed.checkBars((asset) => settingsOf(asset).bar);
  }

  /** Resolves after the signal, once the ticks that were read are in the log. */
  async run(stopping: AbortSignal): Promise<void> {
    const { log, logger } = this.options;
    const until = async (leads: boolean): Promise<void> => {
      while (!stopping.aborted && (log.health().leads ?? true) !== leads) await pause(stopping);
    };
    for (await until(true); !stopping.aborted; await until(true)) {
      const turn = new AbortController();
      this.turn = turn;
      this.isAbandoned = false;
      await Promise.all([this.feed.run(turn.signal), until(false).then(() => turn.abort())]);
      if (!stopping.aborted) logger.info("leaving the feed to another instance");
    }
  }

  private async append(inputs: readonly FeedInput[]): Promise<void> {
    const { signal } = this.turn;
    while (!this.isAbandoned) {
      try {
        await this.options.log.append(inputs);
        return;
      } catch (error) {
        this.isAbandoned = signal.aborted;
        const fate = this.isAbandoned ? "are dropped" : "wait";
        this.notice("warn", fate, `the feed's ticks ${fate}: ${messageOf(error)}`);
        await pause(signal);
      }
    }
  }
}

/** Logs the errors that a vendor has sent, whether over the live feed, a request or the tick topic. */
export function logVendorErrors(log: Log, logger: Logger): void {
  const notice = throttled((level, text) => logger[level](text));
  log.commits.subscribe({
    next: ({ rejections }) => {
      for (const { reason, detail } of rejections)
        if (reason === "vendor-error") notice("error", detail, detail);
    },
    error: () => undefined,
  });
}

function pause(signal: AbortSignal): Promise<void> {
  return sleep(POLL_MS, undefined, { signal }).catch(() => undefined);
}
