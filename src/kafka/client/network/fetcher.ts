import { messageOf } from "../../../input-error.js";
import type { Broker } from "../kafkajs.js";
import { type Led, nameOf, type Place, type Position } from "../protocol/places.js";
import { endOfEpoch, type Fetched, fetchBatches, listEdges } from "../protocol/record-requests.js";
import type { Connection } from "./connection.js";
import { errorAt, type Metadata } from "./metadata.js";
import { QUIET_TROUBLE, retryPause } from "./retry.js";

const OFFSET_OUT_OF_RANGE = 1;
/** A reader that becomes ready cannot join a fetch that is under way, so it may be kept waiting this long. */
const SHORTEST_WAIT = 10;
const LONGEST_WAIT = 500;

/** What the fetcher needs of the cluster. */
interface Brokers {
  readonly metadata: Metadata;
  byLeader<Item extends Place>(items: Iterable<Item>): Map<number | undefined, Led<Item>[]>;
  connectionTo(node: number, lane: "fetches" | "queries"): Connection;
  track(places: readonly Place[]): Promise<void>;
  refresh(): Promise<void>;
}

/** One reader's interest in one partition. */
export interface Subscriber extends Position {
  /** Whether it is ready for records from `offset` on. */
  readonly wanted: boolean;
  /** The leader answered, with or without records. */
  receive(fetched: Fetched): void;
  /** The partition no longer has `offset`, or has other records there. Reading must go on at `to`. */
  moveTo(to: number): void;
  /** Says why fetches have been failing for a while, or with null that they work. */
  setTrouble(reason: string | null): void;
}

interface Subscription extends Place {
  readonly subscriber: Subscriber;
  /** In a request, or pausing after a failure. */
  busy: boolean;
  /** The leader epoch under which the subscriber's position was last found to be valid. */
  checkedEpoch: number;
  askedAt: number;
  servedAt: number;
  failures: number;
  failingSince: number;
}

/** Fetches for all the readers of a process, with one request at a time to each broker. */
export class Fetcher {
  private readonly subscriptions: Map<Subscriber, Subscription> = new Map();
  private readonly fetching: Set<number> = new Set();
  private scheduled: boolean = false;

  constructor(private readonly cluster: Brokers) {}

  add(subscriber: Subscriber): void {
    const { topic, partition } = subscriber;
    const history = {
      checkedEpoch: -1,
      askedAt: 0,
      servedAt: performance.now(),
      failures: 0,
      failingSince: 0,
    };
    this.subscriptions.set(subscriber, { topic, partition, subscriber, busy: false, ...history });
  }

  remove(subscriber: Subscriber): void {
    this.subscriptions.delete(subscriber);
  }

  /** To be called when a subscriber has become ready. Those of one turn of the event loop share a request. */
  schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      for (const [node, led] of this.cluster.byLeader(this.subscriptions.values())) this.dispatch(node, led);
    });
  }

  private dispatch(node: number | undefined, led: Led<Subscription>[]): void {
    const ready = new Map<string, Led<Subscription>>();
    // The broker lets only the first partition of a fetch exceed the size limit, so each must get its turn.
    for (const each of led.sort((a, b) => a.item.servedAt - b.item.servedAt)) {
      const { busy, subscriber, checkedEpoch } = each.item;
      if (busy || !subscriber.wanted) continue;
      if (node === undefined) void this.attempt([each], () => this.findLeader(each));
      else if (checkedEpoch !== each.leaderEpoch && (subscriber.epoch ?? -1) >= 0)
        void this.attempt([each], () => this.checkPosition(node, each));
      else if (goesFirst(each.item, ready.get(nameOf(each))?.item)) ready.set(nameOf(each), each);
    }
    if (node === undefined || ready.size === 0 || this.fetching.has(node)) return;
    // A subscriber that is left out is likely to be ready soon if it was served lately.
    const lastServed = led.findLast((each) => ready.get(nameOf(each)) !== each)?.item.servedAt;
    const idle = lastServed === undefined ? Number.POSITIVE_INFINITY : performance.now() - lastServed;
    const wait = Math.min(Math.max(idle / 8, SHORTEST_WAIT), LONGEST_WAIT);
    void this.attempt([...ready.values()], () => this.fetch(node, [...ready.values()], wait));
  }

  private async fetch(node: number, led: readonly Led<Subscription>[], wait: number): Promise<void> {
    const from = led.map((each) => ({ ...each, item: each.item.subscriber }));
    for (const { item } of led) item.askedAt = performance.now();
    this.fetching.add(node);
    const answers = await this.ask(node, "fetches", (broker) => fetchBatches(broker, from, wait)).finally(
      () => this.fetching.delete(node),
    );
    const byName = new Map(answers.map((answer) => [nameOf(answer), answer]));
    for (const each of led) {
      const { item } = each;
      const answer = byName.get(nameOf(each));
      // A throttled fetch lists no partition, and so says nothing of what is waiting.
      if (answer === undefined) continue;
      if (answer.errorCode === OFFSET_OUT_OF_RANGE) await this.skipGap(node, each);
      else if (answer.errorCode !== 0) this.fail(item, errorAt(each, answer.errorCode));
      else {
        Object.assign(item, { failures: 0, checkedEpoch: each.leaderEpoch });
        if (answer.data.length > 0) item.servedAt = performance.now();
        item.subscriber.setTrouble(null);
        item.subscriber.receive(answer);
      }
    }
  }

  private async findLeader(place: Place): Promise<void> {
    await this.cluster.track([place]);
    if (!this.cluster.metadata.leaderOf(place)) throw this.cluster.metadata.whyLeaderless(place);
  }

  /** An unclean election can cut a partition and fill it again, so that the offset alone looks valid. */
  private async checkPosition(node: number, led: Led<Subscription>): Promise<void> {
    const { subscriber } = led.item;
    const end = await this.ask(node, "queries", (broker) => endOfEpoch(broker, led, subscriber.epoch!));
    if (end >= 0 && end < subscriber.offset) subscriber.moveTo(end);
    led.item.checkedEpoch = led.leaderEpoch;
  }

  /** Moves to the nearest offset that exists. Reading a cut partition from its start would repeat commands. */
  private async skipGap(node: number, led: Led<Subscription>): Promise<void> {
    const { subscriber } = led.item;
    const edgeOf = async (edge: "start" | "stable"): Promise<number> => {
      const [answer] = await this.ask(node, "queries", (broker) => listEdges(broker, [led], edge));
      if (answer!.errorCode !== 0) throw errorAt(led, answer!.errorCode);
      return answer!.offset;
    };
    const offset = Math.min(Math.max(subscriber.offset, await edgeOf("start")), await edgeOf("stable"));
    if (offset !== subscriber.offset) subscriber.moveTo(offset);
  }

  private async ask<Answer>(
    node: number,
    lane: "fetches" | "queries",
    request: (broker: Broker) => Promise<Answer>,
  ): Promise<Answer> {
    return this.cluster.connectionTo(node, lane).run(request);
  }

  /** Keeps the subscriptions out of other requests until `work` is done, and for a pause if it failed them. */
  private async attempt(led: readonly Led<Subscription>[], work: () => Promise<void>): Promise<void> {
    const before = led.map(({ item }) => item.failures);
    for (const { item } of led) item.busy = true;
    await work().catch((error: unknown) => {
      for (const { item } of led) this.fail(item, error);
    });
    for (const [i, { item }] of led.entries()) {
      const release = (): void => {
        item.busy = false;
        this.schedule();
      };
      if (item.failures > before[i]!) setTimeout(release, retryPause(item.failures)).unref();
      else release();
    }
  }

  private fail(subscription: Subscription, error: unknown): void {
    if (!this.subscriptions.has(subscription.subscriber)) return;
    if (subscription.failures++ === 0) subscription.failingSince = performance.now();
    if (performance.now() - subscription.failingSince > QUIET_TROUBLE)
      subscription.subscriber.setTrouble(messageOf(error));
    this.cluster.refresh().catch(() => undefined);
  }
}

/**
 * A request can name a partition only once. The reader that is further behind has records waiting for certain,
 * but its backlog must not keep the other out for long.
 */
function goesFirst(one: Subscription, other: Subscription | undefined): boolean {
  if (other === undefined) return true;
  if (Math.abs(one.askedAt - other.askedAt) > LONGEST_WAIT) return one.askedAt < other.askedAt;
  return one.subscriber.offset < other.subscriber.offset;
}
