/**
 * All that Tailwatch takes from below kafkajs's public surface, which is why its version is pinned.
 * kafkajs makes the connections, does TLS and SASL, and speaks the protocol. Its consumer
 * and producer loops cannot keep the exactly-once promise; docs/kafka.md says why.
 */
import { createRequire } from "node:module";
import type { ISocketFactory, KafkaConfig, TopicOffsets } from "kafkajs";

const require = createRequire(import.meta.url);

export interface Encoder {
  readonly buffer: Buffer;
  writeInt8(value: number): Encoder;
  writeInt16(value: number): Encoder;
  writeInt32(value: number): Encoder;
  writeInt64(value: number): Encoder;
  writeString(value: string | null): Encoder;
  writeBytes(value: Buffer): Encoder;
}

export interface Decoder {
  readInt8(): number;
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

export interface Broker {
  readonly connectionPool: {
    readonly pool: { readonly requestQueue: { readonly throttledUntil: number } }[];
    send<Answer>(exchange: Exchange<Answer>): Promise<Answer>;
  };
  connect(): Promise<void>;
  describeConfigs(request: {
    resources: { type: number; name: string; configNames: string[] }[];
  }): Promise<{ resources: { configEntries: { configValue: string }[] }[] }>;
  findGroupCoordinator(request: {
    groupId: string;
    coordinatorType: number;
  }): Promise<{ coordinator: { nodeId: number } }>;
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

export interface ConnectionOptions extends Pick<KafkaConfig, "ssl" | "sasl"> {
  readonly brokers: readonly string[];
  readonly clientId: string;
}

export const READ_COMMITTED = 1;
export const Encoder: new (capacity: number) => Encoder = require("kafkajs/src/protocol/encoder");
export const Decoder: new (payload: Buffer) => Decoder = require("kafkajs/src/protocol/decoder");
export const errorFromCode: (code: number) => Error =
  require("kafkajs/src/protocol/error").createErrorFromCode;
export const openSocket: ISocketFactory = require("kafkajs/src/network/socketFactory")();

const KafkaBroker: new (options: object) => Broker = require("kafkajs/src/broker");
const ConnectionPool: new (
  options: object,
) => Broker["connectionPool"] = require("kafkajs/src/network/connectionPool");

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

/** A client of one broker over one socket. Request deadlines are off, because `Connection` sees to them. */
export function createBroker(
  address: string,
  { ssl, sasl, clientId }: ConnectionOptions,
  socketFactory: ISocketFactory,
): Broker {
  const colon = address.lastIndexOf(":");
  const connectionPool = new ConnectionPool({
    host: address.slice(0, colon),
    port: Number(address.slice(colon + 1)),
    ssl,
    sasl,
    clientId,
    socketFactory,
    logger: silence,
    connectionTimeout: 5000,
    enforceRequestTimeout: false,
  });
  // kafkajs would open a second socket for fetches.
  connectionPool.pool[1] = connectionPool.pool[0]!;
  return new KafkaBroker({ connectionPool, logger: silence });
}

/** A failure that may pass by itself. The request may or may not have been carried out. */
export class Unavailable extends Error {
  readonly retriable: boolean = true;
}

export interface Fault extends Error {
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
