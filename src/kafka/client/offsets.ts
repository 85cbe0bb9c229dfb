import { READ_COMMITTED } from "./kafkajs.js";
import type { Link } from "./network/link.js";
import { byTopic, type Place } from "./network/session.js";

const EDGES = { start: -2, end: -1 } as const;

/** The first offset of each partition, or the one after its last committed record. */
export function edgeOffsets(
  link: Link,
  places: readonly Place[],
  edge: keyof typeof EDGES,
): Promise<number[]> {
  return link.call(async (session) => {
    const found = new Map<string, number>();
    for (const [broker, led] of await session.byLeader(places)) {
      const topics = byTopic(led, ({ partition }) => ({ partition, timestamp: EDGES[edge] }));
      const { responses } = await broker.listOffsets({ isolationLevel: READ_COMMITTED, topics });
      for (const { topic, partitions } of responses) {
        for (const { partition, offset } of partitions) found.set(`${topic}/${partition}`, Number(offset));
      }
    }
    return places.map(({ topic, partition }) => found.get(`${topic}/${partition}`)!);
  });
}

/** Where the group has got to, or the start of the partition if it has not begun. */
export async function groupOffset(link: Link, groupId: string, place: Place): Promise<number> {
  const { responses } = await link.call(async (session) => {
    const topics = byTopic([place], ({ partition }) => ({ partition }));
    return (await session.coordinator("group", groupId)).offsetFetch({ groupId, topics });
  });
  const offset = Number(responses[0]?.partitions[0]?.offset);
  return offset >= 0 ? offset : (await edgeOffsets(link, [place], "start"))[0]!;
}
