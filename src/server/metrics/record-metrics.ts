import type { ArchiveKeeper } from "../../archive/keeper.js";
import { SECOND } from "../../market/duration.js";
import type { Metrics } from "./metrics.js";

export function addRecordMetrics(metrics: Metrics, keeper: ArchiveKeeper): void {
  const gauge = (
    name: string,
    help: string,
    read: (archive: NonNullable<ArchiveKeeper["archive"]>) => number,
  ): void => metrics.gauge(name, help, [], () => [[{}, keeper.archive ? read(keeper.archive) : 0]]);
  gauge("archive_bytes", "Disk that the record takes", ({ bytes }) => bytes);
  gauge(
    "archive_lost_events",
    "Events that could not be written to the record, since the start",
    ({ lost }) => lost,
  );
  gauge(
    "archive_span_seconds",
    "How long ago the record's oldest event was published",
    ({ oldest }) => Math.max(0, Date.now() - oldest) / SECOND,
  );
}
