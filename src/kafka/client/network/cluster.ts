import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../../market/duration.js";
import { type ConnectionOptions, rootCause, Unavailable } from "../kafkajs.js";
import { groupBy, type Led, type Place } from "../protocol/places.js";
import { type ClusterState, describeCluster } from "../protocol/topic-requests.js";
import { Connection, type Request } from "./connection.js";
import { Fetcher } from "./fetcher.js";
import { firstAnswer } from "./first-answer.js";
import { Metadata } from "./metadata.js";
import { QUIET_TROUBLE } from "./retry.js";

const REFRESH_EVERY = 2 * SECOND;
/** For a request that a broker answers from memory. */
export const QUERY_TIMEOUT = 5 * SECOND;
/** How long one broker has to answer before the next is asked too. */
const HEAD_START = 250;
const COORDINATOR_TYPES = { group: 0, transaction: 1 } as const;

/**
 * A broker answers the requests of one connection one at a time, so each kind of request that can be slow has
 * a connection of its own to each broker. Everything in the process shares them.
 */
export type Lane = "queries" | "fetches" | "group" | "input" | `transactions ${number}` | `output ${number}`;

export interface Coordinator {
  readonly kind: keyof typeof COORDINATOR_TYPES;
  readonly id: string;
  readonly lane: Lane;
}

export interface ClusterListener {
  /** Called for each failed attempt, once something has been failing for `QUIET_TROUBLE`. */
  trouble(message: string): void;
  /** A quota has made a broker pause a connection. */
  throttle(lane: Lane, milliseconds: number): void;
}

/** A process's connections to the brokers, and what they have said of leaders. Nothing here retries. */
export class Cluster {
  readonly metadata: Metadata = new Metadata();
  readonly fetcher: Fetcher = new Fetcher(this);
  /** Why no broker at all answers; null while one does. */
  unreachable: string | null = null;
  /** Whether a quota has ever held back a write. */
  writesThrottled: boolean = false;
  private readonly connections: Map<string, Connection> = new Map();
  private readonly coordinators: Map<string, number> = new Map();
  private readonly topics: Set<string> = new Set();
  private readonly timer: NodeJS.Timeout;
  private refreshing: Promise<void> | undefined;
  private failingSince: number | undefined;
  private turn: number = 0;
  private closed: boolean = false;

  constructor(
    private readonly access: ConnectionOptions,
    readonly listener?: ClusterListener,
  ) {
    this.timer = setInterval(() => this.refresh().catch(() => undefined), REFRESH_EVERY).unref();
  }

  /** Callers that ask while a refresh is under way share it. */
  refresh(): Promise<void> {
    const startedAt = performance.now();
    this.refreshing ??= this.describe([...this.topics])
      .then(
        () => undefined,
        (error: unknown) => {
          this.failingSince ??= startedAt;
          if (performance.now() - this.failingSince > QUIET_TROUBLE && !this.closed) {
            this.unreachable = this.describeTrouble(rootCause(error).message);
            this.listener?.trouble(this.unreachable);
          }
          throw error;
        },
      )
      .finally(() => {
        this.refreshing = undefined;
      });
    return this.refreshing;
  }

  /** Keeps the topics' leaders up to date from now on, and asks at once about any that is not known. */
  async track(places: readonly Pick<Place, "topic">[]): Promise<void> {
    for (const { topic } of places) this.topics.add(topic);
    if (places.some(({ topic }) => this.metadata.partitionCount(topic) === 0))
      await this.describe([...this.topics]);
  }

  async describe(topics: readonly string[] | "all"): Promise<ClusterState> {
    const state = await this.askAny((broker) => describeCluster(broker, topics));
    this.learn(state);
    return state;
  }

  /** Asks every broker that answers promptly, because a change reaches some of them before others. */
  async describeEverywhere(topics: readonly string[]): Promise<void> {
    const answers = [...this.metadata.brokers.keys()]
      .map((node) => this.connectionTo(node, "queries"))
      .filter(({ silence }) => silence < SECOND)
      .map(async (each) =>
        this.learn(await each.run((broker) => describeCluster(broker, topics), QUERY_TIMEOUT)),
      );
    await Promise.any(answers).catch(() => this.describe(topics));
    await Promise.race([Promise.allSettled(answers), sleep(HEAD_START, undefined, { ref: false })]);
  }

  /** For a request that any broker can answer, and that may be made twice. A frozen broker costs a moment. */
  askAny<Answer>(request: Request<Answer>): Promise<Answer> {
    const live = [...this.metadata.brokers.values()];
    const first = this.turn++ % Math.max(live.length, 1);
    const addresses = new Set([...live.slice(first), ...live.slice(0, first), ...this.access.brokers]);
    const isSlow = (address: string): number =>
      Number((this.connections.get(`queries ${address}`)?.silence ?? 0) > HEAD_START);
    const attempts = [...addresses]
      .sort((a, b) => isSlow(a) - isSlow(b))
      .map((address) => async () => this.connect(address, "queries").run(request, QUERY_TIMEOUT));
    return firstAnswer(attempts, HEAD_START);
  }

  /** With ZooKeeper only the controller will do. With KRaft any broker passes the request on. */
  askController<Answer>(request: Request<Answer>): Promise<Answer> {
    const { brokers, controller } = this.metadata;
    const nodes = [...new Set([controller, ...brokers.keys()])];
    const attempts = nodes.map((node) => async () => this.connectionTo(node, "input").run(request));
    return firstAnswer(attempts, SECOND);
  }

  async askCoordinator<Answer>(
    { kind, id, lane }: Coordinator,
    request: Request<Answer>,
    timeout?: number,
  ): Promise<Answer> {
    const key = `${kind} ${id}`;
    let node = this.coordinators.get(key);
    if (node === undefined) {
      const question = { groupId: id, coordinatorType: COORDINATOR_TYPES[kind] };
      node = (await this.askAny((broker) => broker.findGroupCoordinator(question))).coordinator.nodeId;
      this.coordinators.set(key, node);
    }
    try {
      return await this.connectionTo(node, lane).run(request, timeout);
    } catch (error) {
      if (rootCause(error).type !== "CONCURRENT_TRANSACTIONS") this.coordinators.delete(key);
      throw error;
    }
  }

  /** Groups partitions by their leader's node id. Those that have no leader are under `undefined`. */
  byLeader<Item extends Place>(items: Iterable<Item>): Map<number | undefined, Led<Item>[]> {
    const led = [...items].map((item) => {
      const { leader, leaderEpoch = -1 } = this.metadata.leaderOf(item) ?? {};
      return { topic: item.topic, partition: item.partition, leader, leaderEpoch, item };
    });
    return groupBy(led, ({ leader }) => leader);
  }

  connectionTo(node: number, lane: Lane): Connection {
    const address = this.metadata.brokers.get(node);
    if (address === undefined) throw new Unavailable(`broker ${node} is not in the cluster`);
    return this.connect(address, lane);
  }

  /** How much longer a quota holds back some connection of the lane. */
  throttleLeft(lane: Lane): number {
    const ends = [...this.metadata.brokers.values()].map(
      (address) => this.connections.get(`${lane} ${address}`)?.throttledUntil ?? 0,
    );
    return Math.max(0, Math.max(...ends) - performance.now());
  }

  describeTrouble(reason: string): string {
    return `Kafka at ${this.access.brokers.join(", ")} is not available: ${reason}`;
  }

  close(): void {
    this.closed = true;
    clearInterval(this.timer);
    for (const connection of this.connections.values()) connection.end(new Error("the client was closed"));
  }

  private learn(state: ClusterState): void {
    const before = this.metadata.brokers;
    this.metadata.update(state);
    [this.unreachable, this.failingSince] = [null, undefined];
    // A frozen broker closes no socket, so its requests would otherwise wait out their time limit.
    for (const [node, address] of before) {
      if (this.metadata.brokers.get(node) === address) continue;
      for (const connection of this.connections.values())
        if (connection.address === address)
          connection.end(new Unavailable(`broker ${node} left the cluster`));
    }
  }

  private connect(address: string, lane: Lane): Connection {
    if (this.closed) throw new Error("the client was closed");
    const key = `${lane} ${address}`;
    let connection = this.connections.get(key);
    if (connection === undefined || connection.ended) {
      connection = new Connection(address, this.access, (milliseconds) => {
        this.writesThrottled ||= lane.startsWith("output");
        this.listener?.throttle(lane, milliseconds);
      });
      this.connections.set(key, connection);
    }
    return connection;
  }
}
