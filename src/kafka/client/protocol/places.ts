export interface Place {
  readonly topic: string;
  readonly partition: number;
}

export interface Position extends Place {
  readonly offset: number;
  /** The leader epoch of the last record read, which shows whether the partition has been truncated since. */
  readonly epoch?: number;
}

/** A broker refuses a request that names another epoch than its own, so a deposed leader is noticed. */
export interface Led<Item extends Place> extends Place {
  readonly leaderEpoch: number;
  readonly item: Item;
}

export function nameOf({ topic, partition }: Place): string {
  return `${topic}/${partition}`;
}

export function placesOf(topic: string, partitions: number): Place[] {
  return Array.from({ length: partitions }, (_, partition) => ({ topic, partition }));
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key)!.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Groups partitions under their topics, as Kafka's requests expect. */
export function byTopic<Item extends Place, Entry>(
  items: readonly Item[],
  entry: (item: Item) => Entry,
): { topic: string; partitions: Entry[] }[] {
  const topics = groupBy(items, (item) => item.topic);
  return [...topics].map(([topic, members]) => ({ topic, partitions: members.map(entry) }));
}
