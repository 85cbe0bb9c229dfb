/**
 * Fetch and Produce requests that leave record batches as bytes, because kafkajs takes microseconds to decode
 * or encode each record.
 */

import { type Broker, Decoder, Encoder, errorFromCode, fetchRequest, READ_COMMITTED } from "../kafkajs.js";
import { byTopic, type Place } from "../network/session.js";
import type { AbortedTransaction } from "./batch-reader.js";

const PARTITION_FETCH_BYTES = 1024 * 1024;
const FETCH_BYTES = 16 * PARTITION_FETCH_BYTES;
const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT = 10_000;

export interface Position extends Place {
  readonly offset: number;
}

export interface Fetched extends Place {
  readonly errorCode: number;
  /** The end of the partition, open transactions included. */
  readonly highWatermark: number;
  /** The start of the oldest open transaction, which no committed read passes. */
  readonly stableOffset: number;
  readonly aborted: readonly AbortedTransaction[];
  readonly data: Buffer;
}

interface Throttled<Item> {
  /** kafkajs holds back the next request by this much. */
  readonly clientSideThrottleTime: number;
  readonly items: Item[];
}

/** Waits up to `wait` for committed records. An error of one partition is left to the caller. */
export async function fetchBatches(
  broker: Broker,
  from: readonly Position[],
  wait: number,
): Promise<Fetched[]> {
  const request = fetchRequest({
    replicaId: -1,
    maxWaitTime: Math.ceil(wait),
    minBytes: 1,
    maxBytes: FETCH_BYTES,
    isolationLevel: READ_COMMITTED,
    topics: byTopic(from, ({ partition, offset }) => ({
      partition,
      fetchOffset: String(offset),
      maxBytes: PARTITION_FETCH_BYTES,
    })),
  });
  return (await broker.connectionPool.send({ request, response: responseOf(decodeFetch) })).items;
}

/** Gives the offset at which each batch was written. */
export async function produceBatches(
  broker: Broker,
  transactionalId: string | null,
  batches: readonly (Place & { readonly data: Buffer })[],
): Promise<Position[]> {
  const encode = async (): Promise<Encoder> => {
    const topics = byTopic(batches, (batch) => batch);
    const capacity = batches.reduce((sum, { topic, data }) => sum + 16 + topic.length + data.length, 512);
    const encoder = new Encoder(capacity).writeString(transactionalId).writeInt16(ALL_REPLICAS);
    encoder.writeInt32(REPLICATION_TIMEOUT).writeInt32(topics.length);
    for (const { topic, partitions } of topics) {
      encoder.writeString(topic).writeInt32(partitions.length);
      for (const { partition, data } of partitions) encoder.writeInt32(partition).writeBytes(data);
    }
    return encoder;
  };
  const request = { apiKey: 0, apiVersion: 7, apiName: "Produce", encode };
  return (await broker.connectionPool.send({ request, response: responseOf(decodeProduce) })).items;
}

function responseOf<Answer>(decode: (decoder: Decoder) => Answer): {
  decode(payload: Buffer): Promise<Answer>;
  parse(answer: Answer): Promise<Answer>;
} {
  return { decode: async (payload) => decode(new Decoder(payload)), parse: async (answer) => answer };
}

/** Decodes a Fetch response of version 11. */
function decodeFetch(decoder: Decoder): Throttled<Fetched> {
  const clientSideThrottleTime = decoder.readInt32();
  const errorCode = decoder.readInt16();
  if (errorCode !== 0) throw errorFromCode(errorCode);
  const _sessionId = decoder.readInt32();
  const items = readPartitions(decoder, (topic, partition) => {
    const errorCode = decoder.readInt16();
    const highWatermark = readOffset(decoder);
    const stableOffset = readOffset(decoder);
    const _logStart = readOffset(decoder);
    const aborted = decoder.readArray(() => ({
      producerId: BigInt(decoder.readInt64().toString()),
      firstOffset: readOffset(decoder),
    }));
    const _preferredReplica = decoder.readInt32();
    const data = decoder.readBytes() ?? Buffer.alloc(0);
    return { topic, partition, errorCode, highWatermark, stableOffset, aborted, data };
  });
  return { clientSideThrottleTime, items };
}

/** Decodes a Produce response of version 7. */
function decodeProduce(decoder: Decoder): Throttled<Position> {
  const items = readPartitions(decoder, (topic, partition) => {
    const errorCode = decoder.readInt16();
    if (errorCode !== 0) {
      const error = errorFromCode(errorCode);
      throw Object.assign(error, { message: `writing to ${topic}: ${error.message}` });
    }
    const offset = readOffset(decoder);
    const _appendTime = readOffset(decoder);
    const _logStart = readOffset(decoder);
    return { topic, partition, offset };
  });
  return { clientSideThrottleTime: decoder.readInt32(), items };
}

function readPartitions<Item>(decoder: Decoder, read: (topic: string, partition: number) => Item): Item[] {
  const topics = decoder.readArray(() => {
    const topic = decoder.readString();
    return decoder.readArray(() => read(topic, decoder.readInt32()));
  });
  return topics.flat();
}

function readOffset(decoder: Decoder): number {
  return Number(decoder.readInt64().toString());
}
