import { BatchWriter, type OutgoingRecord } from "./protocol/batch-writer.js";
import type { Place } from "./protocol/places.js";

export interface PartitionBatches extends Place {
  readonly batches: BatchWriter[];
}

/** Records waiting to be sent, in order for each partition. */
export class PendingRecords {
  readonly partitions: PartitionBatches[] = [];
  private readonly topics: Map<string, PartitionBatches[]> = new Map();

  get bytes(): number {
    return this.partitions
      .flatMap((partitionBatches) => partitionBatches.batches)
      .reduce((sum, batch) => sum + batch.size, 0);
  }

  add(topic: string, partition: number, record: OutgoingRecord): void {
    const { batches } = this.batchesFor(topic, partition);
    while (!batches.at(-1)?.add(record)) batches.push(new BatchWriter());
  }

  private batchesFor(topic: string, partition: number): PartitionBatches {
    let partitions = this.topics.get(topic);
    if (partitions === undefined) {
      partitions = [];
      this.topics.set(topic, partitions);
    }
    if (partitions[partition] === undefined) {
      partitions[partition] = { topic, partition, batches: [] };
      this.partitions.push(partitions[partition]);
    }
    return partitions[partition];
  }
}
