/**
 * Requests about topics. kafkajs's own metadata has no leader epochs and fails as a whole on one partition's
 * error, and its topic creation drops the broker's explanation.
 */
import { type Broker, errorFromCode } from "../kafkajs.js";
import { exchange, newRequest, throttleFirst } from "./exchange.js";

const METADATA = { apiName: "Metadata", apiKey: 3, apiVersion: 7 };
const CREATE_TOPICS = { apiName: "CreateTopics", apiKey: 19, apiVersion: 3 };
const CREATION_TIMEOUT = 10_000;

export interface PartitionState {
  readonly partition: number;
  /** The leader's node id; −1 while the partition is offline. */
  readonly leader: number;
  readonly leaderEpoch: number;
  readonly replicas: number;
}

export interface TopicState {
  readonly name: string;
  readonly errorCode: number;
  /** In the order of their numbers. */
  readonly partitions: readonly PartitionState[];
}

export interface ClusterState {
  /** The `host:port` of each live broker, by node id. */
  readonly brokers: ReadonlyMap<number, string>;
  readonly controller: number;
  readonly topics: readonly TopicState[];
}

export interface TopicDefinition {
  readonly name: string;
  readonly partitions: number;
  /** −1 for the broker's default. */
  readonly replication: number;
  readonly config: Readonly<Record<string, string | number | boolean>>;
}

/** Never creates a topic. */
export function describeCluster(broker: Broker, topics: readonly string[] | "all"): Promise<ClusterState> {
  const request = newRequest().writeInt32(topics === "all" ? -1 : topics.length);
  if (topics !== "all") for (const topic of topics) request.writeString(topic);
  const read = throttleFirst((decoder): ClusterState => {
    const brokers = decoder.readArray((): [number, string] => {
      const [nodeId, host, port] = [decoder.readInt32(), decoder.readString(), decoder.readInt32()];
      const _rack = decoder.readString();
      return [nodeId, `${host}:${port}`];
    });
    const _clusterId = decoder.readString();
    const controller = decoder.readInt32();
    const readNodes = (): number => decoder.readArray(() => decoder.readInt32()).length;
    const readPartition = (): PartitionState => {
      const _errorCode = decoder.readInt16();
      const [partition, leader, leaderEpoch] = [
        decoder.readInt32(),
        decoder.readInt32(),
        decoder.readInt32(),
      ];
      const [replicas, _inSync, _offline] = [readNodes(), readNodes(), readNodes()];
      return { partition, leader, leaderEpoch, replicas };
    };
    const states = decoder.readArray((): TopicState => {
      const [errorCode, name, _internal] = [decoder.readInt16(), decoder.readString(), decoder.readInt8()];
      const partitions = decoder.readArray(readPartition).sort((a, b) => a.partition - b.partition);
      return { name, errorCode, partitions };
    });
    return { brokers: new Map(brokers), controller, topics: states };
  });
  return exchange(broker, METADATA, request.writeInt8(0), read);
}

/** An error carries the broker's own words, which for a policy are the only clue to its rule. */
export function createTopic(broker: Broker, topic: TopicDefinition): Promise<void> {
  const config = Object.entries(topic.config);
  const request = newRequest().writeInt32(1).writeString(topic.name).writeInt32(topic.partitions);
  // No replicas are placed by hand.
  request.writeInt16(topic.replication).writeInt32(0).writeInt32(config.length);
  for (const [key, value] of config) request.writeString(key).writeString(String(value));
  const read = throttleFirst((decoder) => {
    const [_topics, _name, errorCode] = [decoder.readInt32(), decoder.readString(), decoder.readInt16()];
    if (errorCode === 0) return;
    const error = errorFromCode(errorCode);
    throw Object.assign(error, { message: decoder.readString() || error.message });
  });
  return exchange(broker, CREATE_TOPICS, request.writeInt32(CREATION_TIMEOUT).writeInt8(0), read);
}
