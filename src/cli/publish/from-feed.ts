import { LiveFeed, type LiveFeedOptions } from "../../feeds/live-feed.js";
import { noteToStderr } from "../options/file-options.js";
import type { Destination } from "./destination.js";
import { Tally } from "./tally.js";

const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;
const MOST_REFUSALS = 4;

/** Relays a live feed until SIGINT or SIGTERM, or until the destination fails for good. */
export async function publishFeed(
  reading: Pick<LiveFeedOptions, "settings" | "settingsOf">,
  open: () => Promise<Destination>,
): Promise<void> {
  const stopping = new AbortController();
  let failure: unknown;
  const feed = new LiveFeed({
    ...reading,
    mostRefusals: MOST_REFUSALS,
    report: (_, text) => noteToStderr(text),
    async send(inputs) {
      if (failure !== undefined) return;
      await tally.send(inputs).catch((error: unknown) => {
        failure = error;
        stopping.abort();
      });
    },
  });
  const destination = await open();
  const tally = new Tally(destination, { isLive: true });
  const stop = (): void => stopping.abort();
  for (const signal of STOP_SIGNALS) process.once(signal, stop);
  try {
    await feed.run(stopping.signal);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    destination.close?.();
  }
  if (failure !== undefined) throw failure;
  const { reconnects, gaps, missed, shed } = feed.status();
  noteToStderr(
    `Reconnections: ${reconnects}. Gaps: ${gaps}, with ${missed} missed. Dropped from a full queue: ${shed}.`,
  );
  await tally.finish(feed.decoder.ignored);
}
