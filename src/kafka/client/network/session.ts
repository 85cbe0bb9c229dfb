import type { Socket } from "node:net";
import type { ISocketFactoryArgs } from "kafkajs";
import {
  type Broker,
  type Cluster,
  type ConnectionOptions,
  createCluster,
  errorFromCode,
  openSocket,
} from "../kafkajs.js";

const UNKNOWN_TOPIC_OR_PARTITION = 3;
const COORDINATOR_TYPES = { group: 0, transaction: 1 } as const;

export interface Place {
  readonly topic: string;
  readonly partition: number;
}

/** A failure of the connection, after which a request may or may not have been carried out. */
class ConnectionLost extends Error {
  readonly retriable: boolean = true;
}

/**
 * Broker connections and the metadata fetched through them. After a failure, `Link` replaces the whole
 * session.
 */
export class Session {
  private readonly cluster: Cluster;
  private readonly sockets: Set<Socket> = new Set();
  private readonly waiting: Set<(error: Error) => void> = new Set();
  private readonly coordinators: Map<string, number> = new Map();
  private connected: Promise<void> | undefined;
  private ended: Error | undefined;

  /** Brokers are discovered by asking about `anyTopic`, because asking about none lists every topic. */
  constructor(
    access: ConnectionOptions,
    private readonly anyTopic: string,
  ) {
    this.cluster = createCluster(access, (target) => this.open(target));
  }

  /** Runs `task`, and ends the session if it takes longer than `timeout`. */
  run<Result>(task: (session: Session) => Promise<Result>, timeout: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.end(`no answer in ${Math.round(timeout)} ms`), timeout);
      const fail = (error: Error): void => {
        clearTimeout(timer);
        reject(error);
      };
      this.waiting.add(fail);
      this.connected ??= this.cluster.connect();
      this.connected
        .then(() => task(this))
        .then(resolve, reject)
        .finally(() => {
          clearTimeout(timer);
          this.waiting.delete(fail);
        });
    });
  }

  /**
   * Fails all requests in progress. kafkajs's own disconnect would wait for a broker that may never answer.
   */
  end(reason: string): void {
    this.ended ??= new ConnectionLost(reason);
    for (const fail of this.waiting) fail(this.ended);
    for (const socket of this.sockets) socket.destroy(this.ended);
  }

  anyBroker(): Promise<Broker> {
    return this.cluster.brokerPool.findConnectedBroker();
  }

  async coordinator(kind: keyof typeof COORDINATOR_TYPES, id: string): Promise<Broker> {
    const key = `${kind}/${id}`;
    if (!this.coordinators.has(key)) {
      await this.cluster.addMultipleTargetTopics([this.anyTopic]);
      const request = { groupId: id, coordinatorType: COORDINATOR_TYPES[kind] };
      const { coordinator } = await (await this.anyBroker()).findGroupCoordinator(request);
      this.coordinators.set(key, coordinator.nodeId);
    }
    return this.cluster.findBroker({ nodeId: this.coordinators.get(key)! });
  }

  async byLeader<Item extends Place>(items: readonly Item[]): Promise<Map<Broker, Item[]>> {
    await this.cluster.addMultipleTargetTopics(items.map((item) => item.topic));
    const groups = new Map<Broker, Item[]>();
    for (const item of items) {
      const partitions = this.cluster.findTopicPartitionMetadata(item.topic);
      const nodeId = partitions.find((each) => each.partitionId === item.partition)?.leader;
      if (nodeId === undefined) throw errorFromCode(UNKNOWN_TOPIC_OR_PARTITION);
      const broker = await this.cluster.findBroker({ nodeId });
      groups.set(broker, [...(groups.get(broker) ?? []), item]);
    }
    return groups;
  }

  private open(target: ISocketFactoryArgs): Socket {
    if (this.ended) throw this.ended;
    const socket = openSocket(target).setNoDelay();
    this.sockets.add(socket);
    return socket.once("close", () => this.sockets.delete(socket));
  }
}

/** Groups partitions under their topics, as Kafka's requests expect. */
export function byTopic<Item extends Place, Entry>(
  items: readonly Item[],
  entry: (item: Item) => Entry,
): { topic: string; partitions: Entry[] }[] {
  const topics = new Map<string, Entry[]>();
  for (const item of items) topics.set(item.topic, [...(topics.get(item.topic) ?? []), entry(item)]);
  return [...topics].map(([topic, partitions]) => ({ topic, partitions }));
}
