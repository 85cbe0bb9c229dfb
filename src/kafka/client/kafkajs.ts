/**
 * All that Tailwatch takes from below kafkajs's public surface, which is why its version is pinned.
 * kafkajs makes the connections, TLS and SASL, keeps the metadata and speaks the protocol. Its consumer
 * and producer loops cannot keep the exactly-once promise; docs/kafka.md says why.
 */
import { createRequire } from "node:module";
import type { BrokerMetadata, ISocketFactory, KafkaConfig, PartitionMetadata, TopicOffsets } from "kafkajs";

const require = createRequire(import.meta.url);

export interface Encoder {
  writeInt16(value: number): Encoder;
  writeInt32(value: number): Encoder;
  writeString(value: string | null): Encoder;
  writeBytes(value: Buffer): Encoder;
}

export interface Decoder {
  readInt16(): number;
  readInt32(): number;
  readInt64(): { toString(): string };
  readString(): string;
  readBytes(): Buffer | null;
  readArray<Item>(read: () => Item): Item[];
}

interface Exchange<Answer> {
  readonly request: { apiKey: number; apiVersion: number; apiName: string; encode(): Promise<Encoder> };
  readonly response: { decode(payload: Buffer): Promise<Answer>; parse(answer: Answer): Promise<Answer> };
}

export interface ProducerIdentity {
  readonly transactionalId: string | null;
  readonly producerId: string;
  readonly producerEpoch: number;
}

export interface Generation {
  readonly groupId: string;
  readonly memberId: string;
  readonly generationId: number;
}

export interface GroupMember {
  readonly memberId: string;
  readonly memberMetadata: Buffer;
}

interface TopicDefinition {
  readonly topic: string;
  readonly numPartitions: number;
  readonly replicationFactor: number;
  readonly configEntries: readonly { name: string; value: string }[];
}

export interface Broker {
  readonly connectionPool: { send<Answer>(exchange: Exchange<Answer>): Promise<Answer> };
  metadata(topics: string[]): Promise<BrokerMetadata>;
  createTopics(request: { topics: readonly TopicDefinition[]; timeout: number }): Promise<unknown>;
  describeConfigs(request: {
    resources: { type: number; name: string; configNames: string[] }[];
  }): Promise<{ resources: { configEntries: { configValue: string }[] }[] }>;
  findGroupCoordinator(request: {
    groupId: string;
    coordinatorType: number;
  }): Promise<{ coordinator: { nodeId: number } }>;
  listOffsets(request: {
    isolationLevel: number;
    topics: { topic: string; partitions: { partition: number; timestamp: number }[] }[];
  }): Promise<{ responses: TopicOffsets[] }>;
  offsetFetch(request: {
    groupId: string;
    topics: { topic: string; partitions: { partition: number }[] }[];
  }): Promise<{ responses: TopicOffsets[] }>;
  joinGroup(request: {
    groupId: string;
    memberId: string;
    sessionTimeout: number;
    rebalanceTimeout: number;
    groupProtocols: { name: string; metadata: Buffer }[];
  }): Promise<{ generationId: number; leaderId: string; memberId: string; members: GroupMember[] }>;
  syncGroup(
    request: Generation & { groupAssignment: { memberId: string; memberAssignment: Buffer }[] },
  ): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: { groupId: string; memberId: string; groupGenerationId: number }): Promise<unknown>;
  leaveGroup(request: { groupId: string; memberId: string }): Promise<unknown>;
  initProducerId(request: {
    transactionalId: string | null;
    transactionTimeout: number;
  }): Promise<{ producerId: string; producerEpoch: number }>;
  addPartitionsToTxn(
    request: ProducerIdentity & { topics: { topic: string; partitions: number[] }[] },
  ): Promise<unknown>;
  addOffsetsToTxn(request: ProducerIdentity & { groupId: string }): Promise<unknown>;
  txnOffsetCommit(request: ProducerIdentity & { groupId: string; topics: TopicOffsets[] }): Promise<unknown>;
  endTxn(request: ProducerIdentity & { transactionResult: boolean }): Promise<unknown>;
}

export interface Cluster {
  connect(): Promise<void>;
  addMultipleTargetTopics(topics: readonly string[]): Promise<void>;
  findTopicPartitionMetadata(topic: string): PartitionMetadata[];
  findBroker(node: { nodeId: number }): Promise<Broker>;
  readonly brokerPool: { findConnectedBroker(): Promise<Broker> };
}

export type ConnectionOptions = Pick<KafkaConfig, "ssl" | "sasl"> & { readonly brokers: readonly string[] };

export const READ_COMMITTED = 1;
export const Encoder: new (capacity: number) => Encoder = require("kafkajs/src/protocol/encoder");
export const Decoder: new (payload: Buffer) => Decoder = require("kafkajs/src/protocol/decoder");
export const errorFromCode: (code: number) => Error =
  require("kafkajs/src/protocol/error").createErrorFromCode;
export const fetchRequest: (
  fields: object,
) => Exchange<unknown>["request"] = require("kafkajs/src/protocol/requests/fetch/v11/request");
export const openSocket: ISocketFactory = require("kafkajs/src/network/socketFactory")();

const KafkaCluster: new (options: object) => Cluster = require("kafkajs/src/cluster");

// Its debug lines hold whole responses, and KAFKAJS_LOG_LEVEL overrides any level that we could ask for.
const ignore = (): void => {};
const silence = {
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: ignore,
  namespace: (): object => silence,
};

// Unpatched, this timer re-arms every millisecond on an idle connection.
const queuePrototype = require("kafkajs/src/network/requestQueue").prototype;
const scheduleCheck: () => void = queuePrototype.scheduleCheckPendingRequests;
queuePrototype.scheduleCheckPendingRequests = function (this: { pending: unknown[] }): void {
  if (this.pending.length > 0) scheduleCheck.call(this);
};

/** Retries and request deadlines are off, because `Link` sees to both. */
export function createCluster(access: ConnectionOptions, socketFactory: ISocketFactory): Cluster {
  return new KafkaCluster({
    ...access,
    socketFactory,
    logger: silence,
    clientId: "tailwatch",
    connectionTimeout: 5000,
    enforceRequestTimeout: false,
    allowAutoTopicCreation: false,
    metadataMaxAge: Number.POSITIVE_INFINITY,
    retry: { retries: 0 },
  });
}

interface Fault extends Error {
  readonly type?: string;
  readonly retriable?: boolean;
  readonly errors?: unknown[];
}

/** The error inside kafkajs's wrappers, which hide whether a retry can help. */
export function rootCause(error: unknown): Fault {
  if (!(error instanceof Error)) return new Error(String(error));
  const inner = error.cause ?? (error as Fault).errors?.[0];
  return inner instanceof Error ? rootCause(inner) : error;
}

/** The broker's name for the error, such as `UNKNOWN_MEMBER_ID`; undefined if the broker did not answer. */
export function refusalOf(error: unknown): string | undefined {
  return rootCause(error).type;
}
