import type { FeedStatus } from "../../feeds/status.js";
import { IGNORED_KINDS } from "../../market/formats/feed-formats.js";
import type { TickDecoder } from "../../market/tick-decoder.js";
import type { Metrics } from "./metrics.js";

const COUNTS = {
  reconnects: "Connections to the live feed after the first",
  gaps: "Jumps in the live feed's numbering",
  missed: "Trades or messages that those jumps passed over",
  shed: "Ticks of the live feed dropped because its queue was full",
} as const;

/** `statusOf` gives nothing where no live feed is set, and its series are then left out. */
export function addFeedMetrics(
  metrics: Metrics,
  decoder: TickDecoder,
  statusOf: () => FeedStatus | undefined,
): void {
  metrics.total("ignored_total", "Sound messages that gave no tick", ["kind"], () => {
    const live = statusOf()?.ignored;
    return IGNORED_KINDS.map((kind) => [{ kind }, (decoder.ignored.get(kind) ?? 0) + (live?.[kind] ?? 0)]);
  });
  if (statusOf() === undefined) return;
  for (const [name, help] of Object.entries(COUNTS)) {
    metrics.total(`feed_${name}_total`, help, [], () => [[{}, statusOf()![name as keyof typeof COUNTS]]]);
  }
  metrics.gauge("feed_connected", "1 while this instance reads the live feed", [], () => [
    [{}, Number(statusOf()!.state === "connected")],
  ]);
  metrics.gauge("feed_queue", "Ticks of the live feed waiting to be stored", [], () => [
    [{}, statusOf()!.queued],
  ]);
}
