/** The re-keyer's records. They share partition 0 of the state topic with that partition's own. */
import { z } from "zod";
import type { StateRecord } from "../../engine/partition.js";
import { decodeRecord, encodeRecord } from "../../engine/state/codec.js";
import { nameOf, type Place, type Position } from "../client/protocol/places.js";

export const REKEY_PARTITION = 0;
export const REKEY_PREFIX = "$rekey/";
export const REKEY_SENTINEL = `${REKEY_PREFIX}sentinel`;
const OFFSET_PREFIX = `${REKEY_PREFIX}offset/`;

const offsetSchema = z.object({ offset: z.int(), epoch: z.int().optional() });
const handOverSchema = offsetSchema.extend({
  /** The assets that have state in the partition although murmur2 would place them elsewhere. */
  strays: z.array(z.string()),
});

type State = ReadonlyMap<string, Uint8Array>;
type HandOver = z.infer<typeof handOverSchema>;

const handOverKey = (partition: number): string => `${REKEY_PREFIX}hand-over/${partition}`;
const offsetKey = (place: Place): string => OFFSET_PREFIX + nameOf(place);

/** An owner's word that it reads its tick partition no further than `ticks`. */
export function encodeHandOver(
  { partition, offset, epoch }: Position,
  strays: readonly string[],
): StateRecord {
  return encodeRecord(handOverKey(partition), { offset, epoch, strays });
}

export function hasHandOver(state: State, partition: number): boolean {
  return state.has(handOverKey(partition));
}

export function decodeHandOver(state: State, partition: number): HandOver {
  return decodeRecord(state, handOverKey(partition), handOverSchema);
}

export function encodeOffset(position: Position): StateRecord {
  return encodeRecord(offsetKey(position), { offset: position.offset, epoch: position.epoch });
}

/**
 * Removes the offsets of all but `places` from `state`, and gives the records that delete them. A topic that is
 * made again under the same name starts at offset 0.
 */
export function forgetOtherOffsets(state: Map<string, Uint8Array>, places: readonly Place[]): StateRecord[] {
  const kept = new Set(places.map(offsetKey));
  const others = [...state.keys()].filter((key) => key.startsWith(OFFSET_PREFIX) && !kept.has(key));
  for (const key of others) state.delete(key);
  return others.map((key) => ({ key, value: null }));
}

export function decodeOffset(state: State, place: Place): z.infer<typeof offsetSchema> | undefined {
  return state.has(offsetKey(place)) ? decodeRecord(state, offsetKey(place), offsetSchema) : undefined;
}
