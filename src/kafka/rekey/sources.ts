import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../market/duration.js";
import type { FeedSettings } from "../../market/feeds.js";
import type { TickDecoder } from "../../market/tick-decoder.js";
import type { CallOptions, Link } from "../client/network/link.js";
import { edgeOffsets, groupOffsets } from "../client/offsets.js";
import { type Place, placesOf } from "../client/protocol/places.js";
import type { Topics } from "../client/topics.js";
import { commandDecode, tickDecode } from "../input/decode.js";
import type { Decode } from "../input/input-queue.js";
import type { SchemaRegistry } from "../registry/schema-registry.js";
import type { SourceSettings } from "../settings.js";

/** A pattern needs the list of every topic, which is long on a large cluster. */
const LIST_EVERY = 5 * SECOND;
const POLL_EVERY = 25;
const SLOWEST_POLL = 250;

interface SourcesOptions {
  readonly link: Link;
  readonly topics: Topics;
  readonly groupId: string;
  readonly settings: readonly SourceSettings[];
  /** For the tick topic, and for a source with no format of its own. */
  readonly decoder: TickDecoder;
  readonly decoderFor: (feed: Pick<FeedSettings, "format" | "fields">) => TickDecoder;
  readonly registry: SchemaRegistry | undefined;
  readonly onMissing: (topic: string) => void;
}

/** The topics that ticks are read from: the tick topic, and those of `kafka.sources`. */
export class Sources {
  readonly commandDecoder: Decode;
  private readonly entries: { readonly matches: (topic: string) => boolean; readonly decode: Decode }[];
  private handedOver: boolean = false;
  private listing: { readonly at: number; readonly places: Promise<Place[]> } | undefined;
  private lastWidth: Promise<void> = Promise.resolve();
  private nextWidth: Promise<void> | undefined;
  private checking: Promise<number> | undefined;

  constructor(private readonly options: SourcesOptions) {
    const { topics, settings, decoder, registry } = options;
    const own = new Set(Object.values(topics).map(({ name }) => name));
    this.commandDecoder = commandDecode(decoder);
    this.entries = [
      { matches: (name) => name === topics.ticks.name, decode: tickDecode(decoder, registry) },
      ...settings.map(({ topic, pattern, format, fields }) => {
        const expression = pattern === undefined ? undefined : new RegExp(`^(?:${pattern})$`);
        const feed =
          (format ?? fields) ? options.decoderFor({ format: format ?? "tailwatch", fields }) : decoder;
        return {
          matches: (name: string) =>
            !own.has(name) && (expression ? expression.test(name) && !name.startsWith("__") : name === topic),
          decode: tickDecode(feed, registry),
        };
      }),
    ];
  }

  /** Whether ticks reach their owners through the re-keyer, rather than on the partition of their state. */
  get rekeyed(): boolean {
    const { link, topics, settings } = this.options;
    const { name, partitions } = topics.ticks;
    return this.handedOver || settings.length > 0 || link.cluster.metadata.partitionCount(name) > partitions;
  }

  /** Once one partition has left its ticks to the re-keyer all must, whatever the settings say later. */
  noteHandOver(): void {
    this.handedOver = true;
  }

  /** Brings `rekeyed` up to date with partitions that have just been added. */
  checkWidth(options?: CallOptions): Promise<void> {
    return this.options.link.call((cluster) => {
      // An answer that is already on its way may be too old, so those who ask meanwhile share the next.
      this.nextWidth ??= this.lastWidth.then(() => {
        this.nextWidth = undefined;
        return cluster.describeEverywhere([this.options.topics.ticks.name]);
      });
      this.lastWidth = this.nextWidth.catch(() => undefined);
      return this.nextWidth;
    }, options);
  }

  decoderOf(topic: string): Decode {
    return this.entries.find(({ matches }) => matches(topic))!.decode;
  }

  /** Every partition of every source that exists. */
  async places(): Promise<Place[]> {
    const { link, topics } = this.options;
    if (this.listing === undefined || performance.now() - this.listing.at > LIST_EVERY)
      this.listing = { at: performance.now(), places: this.listOthers() };
    const others = await this.listing.places;
    const { name } = topics.ticks;
    return [...placesOf(name, link.cluster.metadata.partitionCount(name)), ...others];
  }

  /** Resolves, with a recent time, once every tick acknowledged before that time has been re-keyed. */
  untilRekeyed(): Promise<number> {
    this.checking ??= this.check().finally(() => {
      this.checking = undefined;
    });
    return this.checking;
  }

  /** Resolves once every tick acknowledged so far has been re-keyed, and fails if that takes over `limit`. */
  async flush(limit: number): Promise<void> {
    const now = performance.now();
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error("earlier ticks are still waiting to be re-keyed")), limit);
    });
    try {
      while ((await Promise.race([this.untilRekeyed(), late])) < now);
    } finally {
      clearTimeout(timer);
    }
  }

  private async check(): Promise<number> {
    const { link, groupId } = this.options;
    // The goal is set afresh now and then, in case a source has been deleted or cut.
    for (;;) {
      const askedAt = performance.now();
      const places = await this.places();
      const ends = await edgeOffsets(link, places, "end", { retryFor: LIST_EVERY });
      for (let pause = POLL_EVERY; performance.now() - askedAt < LIST_EVERY; pause *= 1.5) {
        const offsets = await groupOffsets(link, groupId, places);
        if (offsets.every((offset, i) => Math.max(offset, 0) >= ends[i]!)) return askedAt;
        await sleep(Math.min(pause, SLOWEST_POLL), undefined, { signal: link.closed });
      }
    }
  }

  private async listOthers(): Promise<Place[]> {
    const { link, settings, topics, onMissing } = this.options;
    if (settings.length === 0) return [];
    const named = settings.flatMap(({ topic }) => topic ?? []);
    const state = await link.call((cluster) =>
      cluster.describe(named.length < settings.length ? "all" : named),
    );
    const found = state.topics.filter(
      ({ name, partitions }) =>
        partitions.length > 0 &&
        name !== topics.ticks.name &&
        this.entries.some(({ matches }) => matches(name)),
    );
    for (const { topic, pattern } of settings.filter(
      (_, i) => !found.some(({ name }) => this.entries[i + 1]!.matches(name)),
    ))
      onMissing((topic ?? pattern)!);
    return found.flatMap(({ name, partitions }) => placesOf(name, partitions.length));
  }
}
