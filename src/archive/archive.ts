import type { Logger } from "pino";
import type { RiskEvent } from "../engine/events/events.js";
import type { LoggedBatch, LoggedEvent } from "../engine/following.js";
import { messageOf } from "../input-error.js";
import { HOUR, MINUTE } from "../market/duration.js";
import { Draft, hashOf, type Search, type Span } from "./draft.js";
import { Page, type PageRequest } from "./page.js";
import { placesOf, type Table } from "./places.js";
import { SegmentFolder } from "./segment-folder.js";
import type { ArchiveSettings } from "./settings.js";

const DRAFT_BYTES = 16 * 1024 * 1024;
/** Three drafts and a batch stay well within the recent events from which the embedded log refills them. */
const DRAFT_EVENTS = 20_000;
/** Files are deleted whole, so one spans at most this share of the time and the disk allowed. */
const SHARE = 1 / 8;

export interface ArchiveQuery extends PageRequest {
  readonly table: Exclude<Table, "parameters">;
  readonly name: string;
  readonly withParameters?: boolean;
  wants(event: RiskEvent): boolean;
}

/**
 * The record: committed events on disk, to be read by name and time. Events gather in a draft, which is then
 * sorted by name, compressed off the main thread and written as one file. A crash loses only drafts, and
 * following the log again from `position` refills them; an event that is filed twice is read once.
 */
export class Archive {
  /** Events that could not be written. */
  lost: number = 0;
  private draft: Draft | undefined;
  /** Drafts on their way to the disk, which searches still read. */
  private readonly sealed: Set<Draft> = new Set();
  private writing: Promise<void> = Promise.resolve();
  private reached: string | undefined;
  private readonly timer: NodeJS.Timeout;

  private constructor(
    private readonly folder: SegmentFolder,
    private readonly settings: ArchiveSettings,
    private readonly logger: Logger,
  ) {
    this.timer = setInterval(() => this.tidy(), Math.min(MINUTE, SHARE * settings.keep)).unref();
  }

  static async open(path: string, settings: ArchiveSettings, logger: Logger): Promise<Archive> {
    const folder = await SegmentFolder.open(path, logger);
    await folder.prune(settings, Date.now());
    return new Archive(folder, settings, logger);
  }

  /** Where in the log to follow from. */
  get position(): string | undefined {
    return this.folder.position;
  }

  get bytes(): number {
    return this.folder.bytes;
  }

  /** The wall time at which the oldest event held was committed; Infinity with none. */
  get oldest(): number {
    const held = [this.folder.segments[0]?.summary, ...this.sealed, this.draft];
    return Math.min(...held.map((each) => each?.oldest ?? Infinity));
  }

  /** Waits only while the disk is more than a draft behind. */
  async take({ events, position, startsOver }: LoggedBatch): Promise<void> {
    if (startsOver) await this.write(() => this.folder.prune({ ...this.settings, diskBytes: 0 }, Date.now()));
    const expiry = Date.now() - this.settings.keep;
    for (const logged of events) {
      // An old parameter set may be behind forecasts that are not.
      if (logged.event.type === "parameters") this.add({ ...logged, committedAt: Date.now() });
      else if (logged.committedAt >= expiry) this.add(logged);
      if (this.sealed.size > 1) await this.writing;
    }
    this.reached = position;
  }

  add({ event, json, committedAt }: LoggedEvent): void {
    if (this.draft && (!this.draft.fits(json) || this.draft.count >= DRAFT_EVENTS)) this.seal();
    this.draft ??= new Draft(
      Math.max(Math.min(DRAFT_BYTES, Math.floor(SHARE * this.settings.diskBytes)), Draft.roomFor(json)),
    );
    this.draft.add(placesOf(event), json, committedAt);
  }

  /** The first events of a span of `asOf`, oldest first. */
  async page(query: ArchiveQuery): Promise<ReturnType<Page["finish"]>> {
    const page = new Page(query);
    const offer = (event: RiskEvent, json: string): void => {
      if (query.wants(event)) page.offer(event, json, Date.parse(event.asOf ?? ""));
    };
    if (query.withParameters)
      await this.scan({ table: "parameters", name: query.name, from: 0, to: Infinity }, offer);
    await this.scan(query, offer, (span) => page.needs(span));
    return page.finish();
  }

  /** The JSON of a parameter set. If the asset was deleted and has had that version twice, the later. */
  async parameters(name: string, version: number): Promise<string | undefined> {
    const found: { json: string; asOf: string }[] = [];
    await this.scan({ table: "parameters", name, from: version, to: version }, (event, json) => {
      found.push({ json, asOf: event.asOf ?? "" });
    });
    return found.sort((a, b) => a.asOf.localeCompare(b.asOf)).at(-1)?.json;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.seal();
    await this.writing;
  }

  private async scan(
    search: Search,
    visit: (event: RiskEvent, json: string) => void,
    isNeeded: (span: Span) => boolean = () => true,
  ): Promise<void> {
    const { table, name, from, to } = search;
    const sift = (lines: Iterable<string>): void => {
      for (const json of lines) {
        const event = JSON.parse(json) as RiskEvent;
        const place = placesOf(event).find((each) => each.table === table);
        // A block may hold other names and times.
        if (place?.name === name && place.time >= from && place.time <= to) visit(event, json);
      }
    };
    const hash = hashOf(name);
    // Both are taken before the first wait, so that a draft which becomes a file meanwhile is not missed.
    const drafts = [...this.sealed, ...(this.draft ? [this.draft] : [])];
    const files = this.folder.segments.flatMap((segment) => {
      const span = segment.spanFor(search, hash);
      return span ? [{ segment, span }] : [];
    });
    for (const { segment, span } of files.sort((a, b) => a.span.from - b.span.from)) {
      if (!isNeeded(span)) continue;
      try {
        for await (const lines of segment.read(search, isNeeded)) sift(lines);
      } catch (error) {
        const hasExpired = !this.folder.segments.includes(segment);
        if (!hasExpired) throw new NoRecordError(`cannot read ${segment.path}: ${messageOf(error)}`);
      }
    }
    for (const draft of drafts) sift(draft.read(search, isNeeded));
  }

  private tidy(): void {
    const age = Date.now() - (this.draft?.oldest ?? Infinity);
    if (age >= Math.min(HOUR, SHARE * this.settings.keep)) this.seal();
    else void this.write(() => this.folder.prune(this.settings, Date.now()));
  }

  private seal(): void {
    const { draft, reached, folder } = this;
    this.draft = undefined;
    if (draft) this.sealed.add(draft);
    void this.write(async () => {
      if (draft) await this.file(draft);
      // After a loss the position stays, so that the next start tries those events again.
      if (reached !== undefined && this.lost === 0) await folder.savePosition(reached);
      await folder.prune(this.settings, Date.now());
    });
  }

  private async file(draft: Draft): Promise<void> {
    try {
      await this.folder.add(draft);
    } catch (error) {
      this.lost += draft.count;
      this.logger.error({ events: draft.count }, `events are missing from the record: ${messageOf(error)}`);
    }
    this.sealed.delete(draft);
  }

  /** One task at a time. A failure is logged, since the record must not stop the stream. */
  private write(task: () => Promise<void>): Promise<void> {
    this.writing = this.writing
      .then(task)
      .catch((error: unknown) => this.logger.error(`cannot write the record: ${messageOf(error)}`));
    return this.writing;
  }
}

/** The record cannot answer in full. */
export class NoRecordError extends Error {
  override readonly name: string = "NoRecordError";
}
