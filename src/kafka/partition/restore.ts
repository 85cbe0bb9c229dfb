import { z } from "zod";
import type { StateRecord } from "../../engine/partition.js";
import { decodeRecord, encodeRecord } from "../../engine/state/codec.js";
import { InputError } from "../../input-error.js";
import type { Link } from "../client/network/link.js";
import type { Producer } from "../client/producer.js";
import { repartitioned, type Topics } from "../client/topics.js";
import type { InputPosition } from "../input/input-reader.js";
import { StateReader } from "./state-reader.js";

// The engine's keys never start with "$".
const COMMIT_MARKER_KEY = "$checkpoint";
const SENTINEL_KEY = "$sentinel";

const commitMarkerSchema = z.object({
  /** Unique to one transaction. */
  commit: z.string(),
  tickTopic: z.string(),
  partitions: z.int(),
  ticks: z.int(),
  commands: z.int(),
  trades: z.int().optional(),
  /** The leader epochs that the offsets were read under, by the role of their topic. */
  epochs: z.record(z.string(), z.int()).optional(),
  /** Whether `ticks` is final, because the re-keyer reads the tick topic from there on. */
  handedOver: z.boolean().optional(),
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

export function encodeCommitMarker(commit: string, { ticks }: Topics, position: InputPosition): StateRecord {
  const inputs = Object.entries(position.topics);
  return encodeRecord(COMMIT_MARKER_KEY, {
    commit,
    tickTopic: ticks.name,
    partitions: ticks.partitions,
    ...Object.fromEntries(inputs.map(([role, { offset }]) => [role, offset])),
    epochs: Object.fromEntries(inputs.map(([role, { epoch }]) => [role, epoch])),
    handedOver: position.handedOver || undefined,
  });
}

export async function restore(
  link: Link,
  producer: Producer,
  topics: Topics,
  partition: number,
): Promise<Restored> {
  const place = { topic: topics.state.name, partition };
  const state = await (await StateReader.open(link, producer, place, SENTINEL_KEY)).read();
  const marker = state.has(COMMIT_MARKER_KEY)
    ? decodeRecord(state, COMMIT_MARKER_KEY, commitMarkerSchema)
    : undefined;
  state.delete(COMMIT_MARKER_KEY);
  if (marker !== undefined) checkSameTickTopic(marker, topics);
  else if (state.size > 0)
    throw new InputError(`it holds state but no ${COMMIT_MARKER_KEY}, so it is damaged`);
  return { state, marker };
}

function checkSameTickTopic({ tickTopic, partitions }: CommitMarker, { ticks, state }: Topics): void {
  if (tickTopic !== ticks.name) {
    throw new InputError(
      `the state was built from topic ${tickTopic}, not ${ticks.name}: use another kafka.topicPrefix`,
    );
  }
  if (partitions !== state.partitions) throw repartitioned(state, `the state was built on ${partitions}`);
}
