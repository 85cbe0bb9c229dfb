import { expect, it, onTestFinished, vi } from "vitest";
import { Connection } from "../../../src/kafka/client/network/connection.js";
import { createPartitioner } from "../../../src/kafka/client/partitioner.js";
import { openPublisher } from "../../../src/kafka/publisher.js";
import { kafkaSettingsSchema } from "../../../src/kafka/settings.js";
import { inTimeOrder, MINUTE, START, walk } from "../../support/engine.js";
import { eventually, startServe } from "../../support/service.js";
import { expectedEvents, runChaos } from "../support/chaos.js";
import { createTopic, readEvents, uniquePrefix } from "../support/clients.js";
import { untilWhole } from "../support/cluster-admin.js";
import { killInstance, killLeader, widenTicks } from "../support/faults.js";
import { byName } from "../support/fleet.js";
import { onceEach, pairsOf, startTally, ticksOf } from "../support/tally-log.js";
import { TickWriter } from "../support/tick-writer.js";

const SIX = [0, 1, 2, 3, 4, 5];
const NAMES = Array.from({ length: 48 }, (_, i) => `S${i}`);
/** An asset for each of six partitions. */
const SPREAD = SIX.map((partition) => NAMES.find((name) => createPartitioner(6)(name) === partition));

export function clusterSuite(cluster) {
  const fresh = (more = {}) => ({
    brokers: cluster.addresses,
    topicPrefix: uniquePrefix(),
    partitions: 6,
    ...more,
  });
  const ledBy = (leader) => SIX.map(() => [leader, ...[1, 2, 3].filter((node) => node !== leader)]);

  it("splits that were acknowledged before an owner died apply before the prices that came after", async () => {
    const kafka = fresh({ sessionTimeout: "4s" });
    await createTopic(cluster.addresses, `${kafka.topicPrefix}.ticks`, ledBy(1));
    await createTopic(cluster.addresses, `${kafka.topicPrefix}.commands`, ledBy(2));
    const engine = {
      model: "beta-t-egarch",
      closeQuietBars: false,
      outlook: [],
      refit: { wait: true, first: 50 },
    };
    const time = START + 60.5 * MINUTE;
    const ticks = inTimeOrder(...NAMES.map((asset) => walk(asset, 66)));
    const before = ticks.filter((tick) => tick.time < time);
    const after = ticks.slice(before.length).map((tick) => ({ ...tick, price: tick.price / 4 }));
    const splits = NAMES.map((asset) => ({ op: "split", asset, time, ratio: 4 }));
    const expected = (await expectedEvents([...before, ...splits, ...after], engine)).filter(
      ({ type }) => type === "forecast",
    );
    const forecasts = () => readEvents(cluster.addresses, `${kafka.topicPrefix}.forecasts`);
    const writer = new TickWriter(cluster.addresses, `${kafka.topicPrefix}.ticks`, 6);
    onTestFinished(() => writer.close());
    const start = async () => {
      const service = await startServe({ config: { ...engine, kafka } });
      onTestFinished(service.kill);
      return service;
    };

    const owner = await start();
    await writer.send(before);
    const declare = (asset) =>
      owner.post(`/v1/assets/${asset}/splits`, { time: new Date(time).toISOString(), ratio: 4 });
    const acknowledged = (asset) => eventually(async () => (await declare(asset)).status === 202, "a split");
    await Promise.all(NAMES.map(acknowledged));
    await owner.kill();
    await writer.send(after);
    await start();
    await eventually(async () => (await forecasts()).length >= expected.length, "the forecasts");
    expect(byName(await forecasts())).toEqual(byName(expected));
    expect(Math.max(...expected.map((each) => Math.abs(each.return)))).toBeLessThan(0.05);
  });

  it("six partitions share at most five connections to a broker, and state with one replica is warned of", async () => {
    const run = vi.spyOn(Connection.prototype, "run");
    onTestFinished(() => run.mockRestore());
    const tally = await startTally(fresh({ topics: { state: { replication: 1 } } }));
    await tally.log.append(SPREAD.flatMap((asset) => ticksOf(asset, 1, 1)));
    for (const asset of SPREAD) await tally.untilPrice(asset, 1);
    // One more is the group's, to its coordinator.
    expect([...new Set(run.mock.contexts)].filter(({ ended }) => !ended).length).toBeLessThanOrEqual(
      3 * 5 + 1,
    );
    expect(tally.lines.join()).toMatch(/\.state has one replica/);
  });

  it("a frozen broker makes no instance unready, stops only the partition that it alone holds, and delays no start", async () => {
    const [lost, ...others] = cluster.brokers;
    const settings = fresh({ brokers: [lost.address, others[0].address], sessionTimeout: "20s" });
    await createTopic(cluster.addresses, `${settings.topicPrefix}.ticks`, [[1], [2], [3], [2], [3], [2]]);
    const tally = await startTally(settings);
    expect(tally.lines.join()).not.toContain("one replica");
    const send = (asset, price) => tally.log.append(ticksOf(asset, price, price));
    for (const asset of SPREAD) await send(asset, 1).then(() => tally.untilPrice(asset, 1));
    const unready = [];
    const watch = setInterval(() => tally.log.health().ready || unready.push(tally.log.health().detail), 20);
    onTestFinished(async () => {
      clearInterval(watch);
      await lost.thaw();
      await untilWhole(cluster);
    });

    await lost.freeze();
    await tally.until(() => /\.ticks, partition 0: There is no leader/.test(tally.log.health().detail));
    const refused = expect(send(SPREAD[0], 2)).rejects.toThrow(/partition 0: There is no leader/);
    for (const asset of SPREAD.slice(1)) await send(asset, 2).then(() => tally.untilPrice(asset, 2));

    // Nothing that they ask of the frozen seed ever times out, so they cannot have waited for it.
    const end = vi.spyOn(Connection.prototype, "end");
    onTestFinished(() => end.mockRestore());
    const newcomer = { ...settings, topicPrefix: uniquePrefix(), partitions: 1, replication: 2 };
    const publisher = await openPublisher(kafkaSettingsSchema.parse(newcomer));
    expect(end.mock.calls.join()).not.toContain("no answer");
    onTestFinished(publisher.close);
    await publisher.send(ticksOf("A", 1, 1));
    const started = await startTally(newcomer);
    await started.log.append(ticksOf("A", 2, 2));
    await started.untilPrice("A", 2);
    expect(started.lines.join()).not.toContain("not available");

    await refused;
    await lost.thaw();
    await tally.until(() => tally.log.health().detail === "running");
    await send(SPREAD[0], 2).then(() => tally.untilPrice(SPREAD[0], 2));
    expect(SPREAD.map((asset) => pairsOf(tally.events(), asset))).toEqual(SPREAD.map(() => onceEach(2)));
    expect(unready).toEqual([]);
  }, 300_000);

  it("a killed instance, a killed leader and a widened tick topic leave exactly the replay's events", async () => {
    const faults = [killInstance, widenTicks, killLeader];
    const { forecasts } = await runChaos(cluster, { faults, bars: 300, seed: "short" });
    expect(forecasts).toBeGreaterThan(2000);
  }, 600_000);
}
