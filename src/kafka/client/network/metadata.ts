import { SECOND } from "../../../market/duration.js";
import { errorFromCode } from "../kafkajs.js";
import type { Place } from "../protocol/places.js";
import type { ClusterState, PartitionState, TopicState } from "../protocol/topic-requests.js";

const UNKNOWN_TOPIC_OR_PARTITION = 3;
const LEADER_NOT_AVAILABLE = 5;
/** An epoch that no broker has confirmed for this long is given up: the topic may have been made again. */
const EPOCH_MEMORY = 10 * SECOND;

interface KnownPartition extends PartitionState {
  readonly confirmedAt: number;
}

/** What the brokers have said of the cluster. Some lag behind others, so an older leader never replaces a newer. */
export class Metadata {
  brokers: ReadonlyMap<number, string> = new Map();
  controller: number = -1;
  private readonly topics: Map<string, { errorCode: number; partitions: KnownPartition[] }> = new Map();

  update({ brokers, controller, topics }: ClusterState): void {
    // A broker that has just started lists none.
    if (brokers.size === 0) return;
    this.brokers = brokers;
    this.controller = controller;
    for (const topic of topics) this.updateTopic(topic);
  }

  /** Zero for a topic that is not known. */
  partitionCount(topic: string): number {
    return this.topics.get(topic)?.partitions.length ?? 0;
  }

  /** Undefined while the partition has no live leader. */
  leaderOf({ topic, partition }: Place): PartitionState | undefined {
    const state = this.topics.get(topic)?.partitions[partition];
    return state && this.brokers.has(state.leader) ? state : undefined;
  }

  whyLeaderless({ topic, partition }: Place): Error {
    const known = this.topics.get(topic);
    const offline = known?.partitions[partition] !== undefined;
    return errorAt(
      { topic, partition },
      known?.errorCode || (offline ? LEADER_NOT_AVAILABLE : UNKNOWN_TOPIC_OR_PARTITION),
    );
  }

  private updateTopic({ name, errorCode, partitions }: TopicState): void {
    const known = this.topics.get(name)?.partitions ?? [];
    const now = performance.now();
    for (const state of partitions) {
      const before = known[state.partition];
      if (!before || state.leaderEpoch >= before.leaderEpoch || now - before.confirmedAt > EPOCH_MEMORY)
        known[state.partition] = { ...state, confirmedAt: now };
    }
    this.topics.set(name, { errorCode, partitions: known });
  }
}

/** The broker's error, with the partition named in its message. */
export function errorAt({ topic, partition }: Place, errorCode: number): Error {
  const error = errorFromCode(errorCode);
  return Object.assign(error, { message: `topic ${topic}, partition ${partition}: ${error.message}` });
}
