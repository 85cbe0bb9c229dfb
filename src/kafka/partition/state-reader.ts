import { InputError } from "../../input-error.js";
import { SECOND } from "../../market/duration.js";
import type { Link } from "../client/network/link.js";
import { edgeOffsets } from "../client/offsets.js";
import { PendingRecords } from "../client/pending-records.js";
import type { Producer } from "../client/producer.js";
import type { Place, Position } from "../client/protocol/places.js";
import { Cursor, LONGEST_WAIT, Reader } from "../client/reader.js";
import { REKEY_PREFIX } from "../rekey/rekey-state.js";

/** How long reads may bring nothing before a restore is given up and begun again. */
const LONGEST_STANDSTILL = 90 * SECOND;

type State = Map<string, Uint8Array>;

/**
 * Reads one writer's keys from a partition of the state topic. It first commits a sentinel record, and then
 * reads up to it. `producer` has fenced all earlier writers, so the sentinel follows all their commits.
 */
export class StateReader {
  static async open(link: Link, producer: Producer, place: Place, sentinelKey: string): Promise<StateReader> {
    const pending = new PendingRecords();
    pending.add(place.topic, place.partition, { key: sentinelKey, value: "" });
    const [sentinel] = await producer.commit(pending);
    const [offset] = await edgeOffsets(link, [place], "start");
    return new StateReader(link, { ...place, offset: offset! }, sentinelKey, sentinel!.offset);
  }

  private constructor(
    private readonly link: Link,
    private readonly start: Position,
    private readonly sentinelKey: string,
    private readonly sentinel: number,
  ) {}

  /** Reads on past the sentinel until the state `isWhole`. */
  async read(isWhole: (state: State) => boolean = () => true): Promise<State> {
    const state: State = new Map();
    const cursor = this.cursorInto(state);
    const reader = new Reader(this.link, [cursor]);
    try {
      for (let movedAt = performance.now(); cursor.offset <= this.sentinel || !isWhole(state); ) {
        const before = cursor.offset;
        await reader.read(LONGEST_WAIT);
        this.link.trouble = cursor.trouble;
        if (cursor.offset > Math.min(before, this.sentinel) || cursor.trouble) movedAt = performance.now();
        if (performance.now() - movedAt > LONGEST_STANDSTILL)
          throw new Error(`an open transaction holds the state topic at offset ${before}`);
      }
    } finally {
      reader.close();
    }
    state.delete(this.sentinelKey);
    return state;
  }

  private cursorInto(state: State): Cursor {
    const forRekeyer = this.sentinelKey.startsWith(REKEY_PREFIX);
    return new Cursor(this.start, {
      record: (record) => {
        const { key = this.sentinelKey } = record;
        if (key.startsWith(REKEY_PREFIX) !== forRekeyer) return;
        // Reading only part of a newer owner's transaction would look like damaged state.
        if (record.offset > this.sentinel && !forRekeyer)
          throw new Error("another owner took over while the state was being read");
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
    });
  }
}
