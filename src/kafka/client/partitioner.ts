import kafkajs, { type PartitionMetadata } from "kafkajs";

const CACHED_NAMES = 250_000;

export type Partitioner = (name: string) => number;

/** Places a key as Java's producer does, by murmur2. kafkajs hashes with BigInt, hence the cache. */
export function createPartitioner(partitions: number): Partitioner {
  const place = kafkajs.Partitioners.DefaultPartitioner();
  const partitionMetadata = Array.from({ length: partitions }, () => ({}) as PartitionMetadata);
  const known = new Map<string, number>();
  return (name) => {
    let partition = known.get(name);
    if (partition === undefined) {
      if (known.size >= CACHED_NAMES) known.clear();
      partition = place({ topic: "", partitionMetadata, message: { key: name, value: null } });
      known.set(name, partition);
    }
    return partition;
  };
}
