// What the chaos run does to a deployment. Each fault calls `feed` once, to send ticks while it lasts.
import assert from "node:assert/strict";
import { eventually } from "../../support/service.js";
import { widenTopic } from "./clients.js";
import { leaderOf, reassign, untilWhole } from "./cluster-admin.js";

export async function killInstance({ fleet, victim, feed }) {
  await fleet.kill(victim);
  await Promise.all([feed(), fleet.add()]);
}

export async function freezeInstance({ fleet, victim, feed }) {
  victim.child.kill("SIGSTOP");
  await fleet.settled(fleet.instances.filter((instance) => instance !== victim));
  const feeding = feed();
  victim.child.kill("SIGCONT");
  await feeding;
}

async function killBroker({ cluster, feed }, node) {
  const broker = cluster.brokers[node - 1];
  await broker.kill();
  await feed();
  await broker.start();
  await untilWhole(cluster);
}

export async function killLeader(run) {
  const topic = `${run.prefix}.${run.pick(["ticks", "commands", "state", "events"])}`;
  await killBroker(run, await leaderOf(run.cluster, topic, run.pick(run.partitions)));
}

export async function killGroupCoordinator(run) {
  await killBroker(run, await run.writer.coordinatorOf(0, run.prefix));
}

export async function killTransactionCoordinator(run) {
  await killBroker(run, await run.writer.coordinatorOf(1, `${run.prefix}.state-${run.pick(run.partitions)}`));
}

/** Every partition loses its leader's replica, and then gets a new copy there. */
export async function reassignPartitions({ cluster, prefix, feed }) {
  const topics = ["ticks", "commands", "state", "events", "forecasts"].map((role) => `${prefix}.${role}`);
  const moving = reassign(cluster, topics, ({ replicas, leader }) =>
    replicas.filter((node) => node !== leader),
  );
  await Promise.all([moving, feed()]);
  await reassign(cluster, topics, ({ replicas }) => [...new Set([...replicas, 1, 2, 3])]);
  await untilWhole(cluster);
}

export async function rollingRestart({ cluster, feed }) {
  for (const [index, broker] of cluster.brokers.entries()) {
    await Promise.all([broker.restart(), feed(1 / (3 - index))]);
    await untilWhole(cluster);
  }
}

export async function loseEveryBroker({ cluster, fleet, feed }) {
  await Promise.all(cluster.brokers.map((broker) => broker.kill()));
  for (const instance of fleet.instances) {
    await eventually(async () => (await instance.get("/readyz")).status === 503, "readiness to fail");
    assert.equal((await instance.get("/healthz")).status, 200);
  }
  await Promise.all(cluster.brokers.map((broker) => broker.start()));
  await Promise.all([feed(), untilWhole(cluster)]);
}

/** An owner dies first, so that its partitions have a backlog from both sides of the change. */
export async function widenTicks({ cluster, fleet, victim, prefix, writer, feed }) {
  await fleet.kill(victim);
  await feed(0.5);
  await widenTopic(cluster.addresses, `${prefix}.ticks`, writer.partitions + 5);
  writer.partitions += 5;
  await Promise.all([feed(), fleet.add()]);
}
