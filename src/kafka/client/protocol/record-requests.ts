/**
 * Requests to a partition's leader. They leave record batches as bytes, because kafkajs takes microseconds to
 * decode or encode each record, and they carry leader epochs, which it does not know.
 */
import { type Broker, errorFromCode, READ_COMMITTED } from "../kafkajs.js";
import type { AbortedTransaction } from "./batch-reader.js";
import {
  exchange,
  newRequest,
  type PartitionAnswer,
  readOffset,
  readPartitions,
  throttleFirst,
  writePartitions,
} from "./exchange.js";
import type { Led, Place, Position } from "./places.js";

const PRODUCE = { apiName: "Produce", apiKey: 0, apiVersion: 7 };
const FETCH = { apiName: "Fetch", apiKey: 1, apiVersion: 11 };
const LIST_OFFSETS = { apiName: "ListOffsets", apiKey: 2, apiVersion: 5 };
const EPOCH_END = { apiName: "OffsetForLeaderEpoch", apiKey: 23, apiVersion: 3 };

const PARTITION_FETCH_BYTES = 1024 * 1024;
const FETCH_BYTES = 16 * PARTITION_FETCH_BYTES;
const CONSUMER = -1;
const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT = 10_000;

const EDGES = {
  start: { timestamp: -2, isolation: READ_COMMITTED },
  /** After the last record that a committed read can reach. */
  stable: { timestamp: -1, isolation: READ_COMMITTED },
  /** After the last record that was acknowledged, even if an open transaction still hides it. */
  end: { timestamp: -1, isolation: 0 },
} as const;

export type Edge = keyof typeof EDGES;
export type OffsetAnswer = PartitionAnswer & { readonly offset: number };

export interface Fetched extends PartitionAnswer {
  /** The end of the partition, open transactions included. */
  readonly highWatermark: number;
  /** The start of the oldest open transaction, which no committed read passes. */
  readonly stableOffset: number;
  readonly aborted: readonly AbortedTransaction[];
  readonly data: Buffer;
}

/** Waits up to `wait` for committed records. A fetch that is over its quota lists no partition at all. */
export function fetchBatches(
  broker: Broker,
  from: readonly Led<Position>[],
  wait: number,
): Promise<Fetched[]> {
  const request = newRequest().writeInt32(CONSUMER).writeInt32(Math.ceil(wait));
  // At least one byte, and no fetch session.
  request.writeInt32(1).writeInt32(FETCH_BYTES).writeInt8(READ_COMMITTED).writeInt32(0).writeInt32(-1);
  writePartitions(request, from, ({ leaderEpoch, item }) =>
    request.writeInt32(leaderEpoch).writeInt64(item.offset).writeInt64(-1).writeInt32(PARTITION_FETCH_BYTES),
  );
  // No forgotten topics, and no rack.
  request.writeInt32(0).writeString("");
  const read = throttleFirst((decoder) => {
    const errorCode = decoder.readInt16();
    if (errorCode !== 0) throw errorFromCode(errorCode);
    const _sessionId = decoder.readInt32();
    return readPartitions(decoder, () => {
      const highWatermark = readOffset(decoder);
      const stableOffset = readOffset(decoder);
      const _logStart = readOffset(decoder);
      const aborted = decoder.readArray(() => ({
        producerId: BigInt(decoder.readInt64().toString()),
        firstOffset: readOffset(decoder),
      }));
      const _preferredReplica = decoder.readInt32();
      return { highWatermark, stableOffset, aborted, data: decoder.readBytes() ?? Buffer.alloc(0) };
    });
  });
  return exchange(broker, FETCH, request, read);
}

/** Gives the offset at which each batch was written. */
export function produceBatches(
  broker: Broker,
  transactionalId: string | null,
  batches: readonly (Place & { readonly data: Buffer })[],
): Promise<OffsetAnswer[]> {
  const capacity = batches.reduce((sum, { topic, data }) => sum + 16 + topic.length + data.length, 512);
  const request = newRequest(capacity).writeString(transactionalId).writeInt16(ALL_REPLICAS);
  writePartitions(request.writeInt32(REPLICATION_TIMEOUT), batches, ({ data }) => request.writeBytes(data));
  return exchange(broker, PRODUCE, request, (decoder) => {
    const body = readPartitions(decoder, () => {
      const offset = readOffset(decoder);
      const _appendTime = readOffset(decoder);
      const _logStart = readOffset(decoder);
      return { offset };
    });
    return { body, clientSideThrottleTime: decoder.readInt32() };
  });
}

/** A newly elected leader answers with an error until its end is as high as its predecessor's (KIP-207). */
export function listEdges(
  broker: Broker,
  places: readonly Led<Place>[],
  edge: Edge,
): Promise<OffsetAnswer[]> {
  const { timestamp, isolation } = EDGES[edge];
  const request = newRequest().writeInt32(CONSUMER).writeInt8(isolation);
  writePartitions(request, places, ({ leaderEpoch }) =>
    request.writeInt32(leaderEpoch).writeInt64(timestamp),
  );
  const read = throttleFirst((decoder) =>
    readPartitions(decoder, () => {
      const _timestamp = readOffset(decoder);
      const offset = readOffset(decoder);
      const _leaderEpoch = decoder.readInt32();
      return { offset };
    }),
  );
  return exchange(broker, LIST_OFFSETS, request, read);
}

/** Where the records written in `epoch` end on the present leader; −1 if it does not know (KIP-320). */
export function endOfEpoch(broker: Broker, place: Led<Place>, epoch: number): Promise<number> {
  const request = newRequest().writeInt32(CONSUMER);
  writePartitions(request, [place], ({ leaderEpoch }) => request.writeInt32(leaderEpoch).writeInt32(epoch));
  const read = throttleFirst((decoder) => {
    const [_topics, _topic, _partitions] = [decoder.readInt32(), decoder.readString(), decoder.readInt32()];
    const errorCode = decoder.readInt16();
    if (errorCode !== 0) throw errorFromCode(errorCode);
    const [_partition, _epoch] = [decoder.readInt32(), decoder.readInt32()];
    return readOffset(decoder);
  });
  return exchange(broker, EPOCH_END, request, read);
}
