// What an operator would look up and do on a cluster of three brokers.
import { eventually } from "../../support/service.js";
import { withAdmin } from "./clients.js";

/** kafkajs's admin gives up while a leader moves, so each question is asked until it is answered. */
const ask = (cluster, question, what) =>
  eventually(() => withAdmin(cluster.addresses, question).catch(() => null), what);

export const layoutOf = (cluster, topics = undefined) =>
  ask(
    cluster,
    async (admin) => (await admin.fetchTopicMetadata(topics && { topics })).topics,
    "the topics' layout",
  );

export async function leaderOf(cluster, topic, partition) {
  const [{ partitions }] = await layoutOf(cluster, [topic]);
  return partitions.find(({ partitionId }) => partitionId === partition).leader;
}

/** Waits until all three brokers are back and every replica is in sync, so that one may be lost again. */
export const untilWhole = (cluster) =>
  ask(
    cluster,
    async (admin) => {
      const partitions = (await admin.fetchTopicMetadata()).topics.flatMap((topic) => topic.partitions);
      const { brokers } = await admin.describeCluster();
      return brokers.length === 3 && partitions.every(({ replicas, isr }) => isr.length === replicas.length);
    },
    "the cluster to be whole",
  );

/** `replicasOf` is given a partition's metadata. */
export async function reassign(cluster, names, replicasOf) {
  const topics = (await layoutOf(cluster, names)).map(({ name, partitions }) => ({
    topic: name,
    partitionAssignment: partitions.map((each) => ({
      partition: each.partitionId,
      replicas: replicasOf(each),
    })),
  }));
  await ask(
    cluster,
    (admin) => admin.alterPartitionReassignments({ topics }).then(() => true),
    "a reassignment",
  );
  const isOver = async (admin) => (await admin.listPartitionReassignments({})).topics.length === 0;
  await ask(cluster, isOver, "the reassignment to end");
}
