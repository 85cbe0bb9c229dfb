import { rootCause } from "./kafkajs.js";
import { type Cluster, QUERY_TIMEOUT } from "./network/cluster.js";
import type { CallOptions, Link } from "./network/link.js";
import { errorAt } from "./network/metadata.js";
import { byTopic, nameOf, type Place } from "./protocol/places.js";
import { type Edge, listEdges } from "./protocol/record-requests.js";

/** One attempt to find an edge of each partition. Where it fails, the error stands in place of the offset. */
export async function tryEdgeOffsets(
  cluster: Cluster,
  places: readonly Place[],
  edge: Edge,
): Promise<(number | Error)[]> {
  await cluster.track(places).catch(() => undefined);
  const found = new Map<string, number | Error>();
  const asking = [...cluster.byLeader(places)].map(async ([node, led]) => {
    if (node === undefined) return;
    try {
      const connection = cluster.connectionTo(node, "queries");
      for (const answer of await connection.run((broker) => listEdges(broker, led, edge), QUERY_TIMEOUT))
        found.set(nameOf(answer), answer.errorCode === 0 ? answer.offset : errorAt(answer, answer.errorCode));
    } catch (error) {
      for (const place of led) found.set(nameOf(place), rootCause(error));
    }
  });
  await Promise.all(asking);
  return places.map((place) => found.get(nameOf(place)) ?? cluster.metadata.whyLeaderless(place));
}

export function edgeOffsets(
  link: Link,
  places: readonly Place[],
  edge: Edge,
  options?: CallOptions,
): Promise<number[]> {
  return link.call(async (cluster) => {
    const offsets = await tryEdgeOffsets(cluster, places, edge);
    return offsets.map((offset) => {
      if (offset instanceof Error) throw offset;
      return offset;
    });
  }, options);
}

/** What the group has committed in each partition; −1 where it has not begun. */
export async function groupOffsets(
  link: Link,
  groupId: string,
  places: readonly Place[],
  options?: CallOptions,
): Promise<number[]> {
  const topics = byTopic(places, ({ partition }) => ({ partition }));
  const { responses } = await link.call(
    (cluster) =>
      cluster.askCoordinator({ kind: "group", id: groupId, lane: "queries" }, (broker) =>
        broker.offsetFetch({ groupId, topics }),
      ),
    options,
  );
  const found = new Map<string, number>();
  for (const { topic, partitions } of responses)
    for (const { partition, offset } of partitions) found.set(nameOf({ topic, partition }), Number(offset));
  return places.map((place) => found.get(nameOf(place)) ?? -1);
}

/** Where to begin a partition that the state knows nothing of: at the group's offset, or else at its start. */
export async function firstOffset(link: Link, groupId: string, place: Place): Promise<number> {
  const [offset] = await groupOffsets(link, groupId, [place]);
  return offset! >= 0 ? offset! : (await edgeOffsets(link, [place], "start"))[0]!;
}
