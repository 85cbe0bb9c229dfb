import { z } from "zod";
import type { StateRecord } from "../../engine/partition.js";
import { decodeRecord, encodeRecord } from "../../engine/state/codec.js";
import { InputError } from "../../input-error.js";
import type { Link } from "../client/network/link.js";
import { edgeOffsets } from "../client/offsets.js";
import { PendingRecords } from "../client/pending-records.js";
import type { Producer } from "../client/producer.js";
import { Cursor, LONGEST_WAIT, Reader } from "../client/reader.js";
import { repartitioned, type Topics } from "../client/topics.js";

// The engine's keys never start with "$".
const COMMIT_MARKER_KEY = "$checkpoint";
const SENTINEL_KEY = "$sentinel";
/** Reads in a row that may bring nothing before a restore is given up and begun again. */
const EMPTY_READS = 30;

const commitMarkerSchema = z.object({
  /** Unique to one transaction. */
  commit: z.string(),
  tickTopic: z.string(),
  partitions: z.int(),
  ticks: z.int(),
  commands: z.int(),
});

/**
 * Written with the state in every transaction: the input offsets that the state reflects. The consumer
 * group's own offsets cannot serve, because they expire and can be reset.
 */
export type CommitMarker = z.infer<typeof commitMarkerSchema>;

interface Restored {
  readonly state: Map<string, Uint8Array>;
  readonly marker: CommitMarker | undefined;
}

export function encodeCommitMarker(marker: CommitMarker): StateRecord {
  return encodeRecord(COMMIT_MARKER_KEY, marker);
}

/**
 * Reads one partition's state. It first commits a sentinel record, and then reads up to it. `producer` has
 * fenced all earlier owners, so the sentinel follows all their commits. The broker's end offset cannot serve
 * instead, because a newly elected leader may report one that is too low.
 */
export async function restore(
  link: Link,
  producer: Producer,
  topics: Topics,
  partition: number,
): Promise<Restored> {
  const topic = topics.state.name;
  const pending = new PendingRecords();
  pending.add(topic, partition, { key: SENTINEL_KEY, value: "" });
  const [sentinel] = await producer.commit(pending);
  const state = await readState(link, topic, partition, sentinel!.offset);
  const marker = state.has(COMMIT_MARKER_KEY)
    ? decodeRecord(state, COMMIT_MARKER_KEY, commitMarkerSchema)
    : undefined;
  state.delete(COMMIT_MARKER_KEY);
  state.delete(SENTINEL_KEY);
  if (marker !== undefined) checkSameTickTopic(marker, topics);
  else if (state.size > 0)
    throw new InputError(`it holds state but no ${COMMIT_MARKER_KEY}, so it is damaged`);
  return { state, marker };
}

async function readState(
  link: Link,
  topic: string,
  partition: number,
  last: number,
): Promise<Map<string, Uint8Array>> {
  const state = new Map<string, Uint8Array>();
  const [offset] = await edgeOffsets(link, [{ topic, partition }], "start");
  const cursor = new Cursor(
    { topic, partition, offset: offset! },
    {
      record(record) {
        // Records after our sentinel are a newer owner's. Reading only part of its transaction would look
        // like damaged state.
        if (record.offset > last) throw new Error("another owner took over while the state was being read");
        const { key = SENTINEL_KEY } = record;
        const value = record.bytes();
        if (value === null) state.delete(key);
        else state.set(key, Buffer.from(value));
      },
      unreadable(at, reason) {
        throw new InputError(`the batch at offset ${at} is damaged: ${reason}`);
      },
      outOfRange() {
        throw new Error("the state topic was cut while it was being read");
      },
    },
  );
  const reader = new Reader(link, [cursor]);
  for (let empty = 0; cursor.offset <= last; ) {
    const before = cursor.offset;
    await reader.read(LONGEST_WAIT);
    empty = cursor.offset > before ? 0 : empty + 1;
    if (empty > EMPTY_READS) throw new Error(`an open transaction holds the state topic at offset ${before}`);
  }
  return state;
}

function checkSameTickTopic({ tickTopic, partitions }: CommitMarker, { ticks }: Topics): void {
  if (tickTopic !== ticks.name) {
    throw new InputError(
      `the state was built from topic ${tickTopic}, not ${ticks.name}: use another kafka.topicPrefix`,
    );
  }
  if (partitions !== ticks.partitions) throw repartitioned(ticks, `the state was built on ${partitions}`);
}
