import { BatchWriter, type OutgoingRecord } from "./batches/writer.js";
import type { Place } from "./session.js";

interface Parcel extends Place {
  readonly batches: BatchWriter[];
}

/** Records waiting to be sent, in order for each partition. */
export class Outbox {
  readonly parcels: Parcel[] = [];
  private readonly topics: Map<string, Parcel[]> = new Map();

  get bytes(): number {
    return this.parcels.flatMap((parcel) => parcel.batches).reduce((sum, batch) => sum + batch.size, 0);
  }

  add(topic: string, partition: number, record: OutgoingRecord): void {
    const { batches } = this.parcelFor(topic, partition);
    while (!batches.at(-1)?.add(record)) batches.push(new BatchWriter());
  }

  private parcelFor(topic: string, partition: number): Parcel {
    let parcels = this.topics.get(topic);
    if (parcels === undefined) {
      parcels = [];
      this.topics.set(topic, parcels);
    }
    if (parcels[partition] === undefined) {
      parcels[partition] = { topic, partition, batches: [] };
      this.parcels.push(parcels[partition]);
    }
    return parcels[partition];
  }
}
