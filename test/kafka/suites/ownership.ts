import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { InputError } from "../../../src/input-error.js";
import { createPartitioner } from "../../../src/kafka/client/partitioner.js";
import { createTopic, produce, producerAt, readEvents, uniquePrefix, using } from "../support/clients.js";
import { asMessages, onceEach, pairsOf, startTally, ticksOf } from "../support/tally-log.js";

export function ownershipSuite(broker) {
  const fresh = (more = {}) => ({ brokers: [broker.address], topicPrefix: uniquePrefix(), ...more });
  const forecastsOf = (settings) => readEvents(broker.address, `${settings.topicPrefix}.forecasts`);
  const owned = (tally) => [...tally.log.health().lag.keys()].sort();

  async function startPair(settings, hooks = {}) {
    const pair = [await startTally(settings, hooks), await startTally(settings, hooks)];
    await pair[0].until(() => pair.every((tally) => owned(tally).length === settings.partitions / 2));
    return pair;
  }

  describe("ownership", () => {
    it("instances share the partitions, keep theirs through a rebalance, and each delivers every asset", async () => {
      const assets = ["A", "B", "C", "D", "E", "F", "G", "H"];
      const [first, second] = await startPair(fresh({ partitions: 4, sessionTimeout: "4s" }));
      await second.log.append(assets.flatMap((asset) => ticksOf(asset, 1, 3)));
      for (const asset of assets) await second.untilPrice(asset, 3);
      await second.log.stop();
      await first.log.append(assets.flatMap((asset) => ticksOf(asset, 4, 6)));
      for (const asset of assets) {
        await first.untilPrice(asset, 6);
        expect(pairsOf(first.events(), asset)).toEqual(onceEach(6));
      }
      await first.until(() => owned(first).length === 4);
      expect([first.origins.length, second.origins.length]).toEqual([4 + 2, 2]);
      await first.log.stop();
      expect(
        [first, second].flatMap(({ commits }) => commits.flatMap((each) => each.publications)),
      ).toHaveLength(48);
    });

    it("a command goes where the asset's ticks are seen, else by murmur2, and a watch goes everywhere", async () => {
      const settings = fresh({ partitions: 2, sessionTimeout: "4s" });
      const onBatch = ({ inputs }, { forwarded }) => {
        if (inputs.some(({ op }) => op === "split"))
          forwarded.push({ op: "watch", asset: "A", portfolio: "P", on: true });
      };
      const pair = await startPair(settings, { onBatch });
      const ownerOf = (partition) => pair.find((tally) => owned(tally)[0] === partition);
      const byMurmur = createPartitioner(2);
      const [home, away] = [ownerOf(1 - byMurmur("A")), ownerOf(byMurmur("A"))];
      const elsewhere = { partition: 1 - byMurmur("A") };
      await produce(
        broker.address,
        `${settings.topicPrefix}.ticks`,
        asMessages(ticksOf("A", 1, 1), elsewhere),
      );
      await away.untilPrice("A", 1);

      const split = { op: "split", asset: "A", time: 0, ratio: 2 };
      await away.log.append([split, { op: "refit", asset: "unseen" }, ...ticksOf("A", 2, 2)]);
      const has = (tally, op) => tally.inputs().some((input) => input.op === op);
      await home.until(
        () => pair.every((tally) => has(tally, "watch")) && pair.some((tally) => has(tally, "refit")),
      );
      await away.untilPrice("A", 2);
      expect([has(home, "split"), has(away, "split")]).toEqual([true, false]);
      expect(has(ownerOf(byMurmur("unseen")), "refit")).toBe(true);
      expect(pairsOf(away.events(), "A")).toEqual(onceEach(2));
    });

    it("an asset on two partitions is reported, and no older forecast follows a newer", async () => {
      const settings = fresh({ partitions: 2 });
      const tally = await startTally(settings);
      const send = (price, partition) =>
        produce(
          broker.address,
          `${settings.topicPrefix}.ticks`,
          asMessages(ticksOf("A", price, price), { partition }),
        );
      await send(5, 0);
      await tally.untilPrice("A", 5);
      await send(3, 1);
      await send(7, 1);
      await tally.untilPrice("A", 7);
      expect(tally.events().map(({ price }) => price)).toEqual([5, 7]);
      expect(tally.log.health().splitAssets).toBe(1);
      expect(tally.lines.join()).toMatch(/"asset":"A","partitions":\[0,1\].*two partitions/);
    });

    it("a batch that outlasts the session timeout keeps its partition", async () => {
      const settings = fresh({ sessionTimeout: "3s" });
      const tally = await startTally(settings, { onBatch: () => sleep(5000) });
      await tally.log.append(ticksOf("A", 1, 3));
      await tally.untilPrice("A", 3);
      expect(tally.origins).toHaveLength(1);
    });

    it("an owner that is fenced in mid-batch commits none of it, restores, and repeats nothing", async () => {
      const settings = fresh({ sessionTimeout: "4s" });
      const topic = `${settings.topicPrefix}.forecasts`;
      let fenced = false;
      const onBatch = async ({ inputs }) => {
        if (fenced || inputs[0].price !== 4) return;
        fenced = true;
        const rival = producerAt(broker.address, { transactionalId: `${settings.topicPrefix}.state-0` });
        // The rival dies with its own transaction open.
        await using(rival, async () =>
          (await rival.transaction()).send({ topic, messages: [{ value: "junk" }] }),
        );
      };
      const tally = await startTally(settings, { onBatch });
      await tally.log.append(ticksOf("A", 1, 3));
      await tally.untilPrice("A", 3);
      await tally.log.append(ticksOf("A", 4, 6));
      await tally.untilPrice("A", 6);
      expect(tally.origins).toHaveLength(2);
      expect(pairsOf(tally.events(), "A")).toEqual(onceEach(6));
      expect(pairsOf(await forecastsOf(settings), "A")).toEqual(onceEach(6));
    });

    it("an engine that throws a TypeError is restored and tried again", async () => {
      let faults = 1;
      const onBatch = () => faults-- > 0 && Promise.reject(new TypeError("a bug"));
      const tally = await startTally(fresh({ sessionTimeout: "4s" }), { onBatch });
      await tally.log.append(ticksOf("A", 1, 3));
      await tally.untilPrice("A", 3);
      expect(pairsOf(tally.events(), "A")).toEqual(onceEach(3));
      expect(tally.lines.join()).toContain("partition 0 is starting again: a bug");
    });

    it("state that the engine refuses ends the deliveries with its error", async () => {
      const onOpen = () => {
        throw new InputError("format version 9");
      };
      const tally = await startTally(fresh(), { onOpen, ready: false });
      expect(await tally.untilFailed()).toBeInstanceOf(InputError);
      expect(tally.error.message).toMatch(/\.state, partition 0: format version 9/);
      expect(tally.log.health()).toMatchObject({ ready: false, alive: false });
    });

    it("a stop commits the batch in progress", async () => {
      const settings = fresh();
      const onBatch = () => void tally.log.stop();
      const tally = await startTally(settings, { onBatch });
      await produce(broker.address, `${settings.topicPrefix}.ticks`, asMessages(ticksOf("A", 1, 3)));
      await tally.until(() => tally.batches.length > 0);
      await tally.log.stop();
      expect(pairsOf(await forecastsOf(settings), "A")).toEqual(onceEach(3));
    });

    it("after real compaction the state is whole, and a new instance gets the latest history", async () => {
      const settings = fresh({ retainedForecasts: 5, commitInterval: "0ms" });
      const [state, events] = ["state", "events"].map((name) => `${settings.topicPrefix}.${name}`);
      const eager = {
        "cleanup.policy": "compact",
        "segment.ms": 100,
        "min.cleanable.dirty.ratio": 0,
        "delete.retention.ms": 0,
      };
      await createTopic(broker.address, state, 1, { ...eager, "max.message.bytes": 4 << 20 });
      await createTopic(broker.address, events, 1, eager);
      const large = Buffer.alloc(2 << 20, "state");
      const extras = [
        [
          { key: "extra/large", value: large },
          { key: "extra/gone", value: large.subarray(0, 9) },
        ],
        [{ key: "extra/gone", value: null }],
      ];
      const first = await startTally(settings, { extraChanges: () => extras.shift() });
      await first.log.append(ticksOf("quiet", 1, 20));
      let last = 0;
      const holds = (topic, text) => broker.batchesOnDisk(topic).some((batch) => batch.includes(text));
      await first.until(async () => {
        await first.log.append(ticksOf("busy", ++last, last));
        await first.untilPrice("busy", last);
        return last > 10 && !holds(state, "extra/gone") && !holds(events, '"busy","seq":2,');
      }, "the broker to compact both topics");
      await first.log.stop();

      const second = await startTally(settings);
      expect([...second.origins[0].state.keys()].sort()).toEqual(["busy", "extra/large", "quiet"]);
      expect(large.equals(second.origins[0].state.get("extra/large"))).toBe(true);
      expect(second.deliveries.every(({ retained }) => retained)).toBe(true);
      expect(pairsOf(second.events(), "quiet")).toEqual(onceEach(20).slice(-5));
      expect(pairsOf(second.events(), "busy").slice(-5)).toEqual(onceEach(last).slice(-5));
      await second.log.append([...ticksOf("quiet", 21, 21), ...ticksOf("busy", last + 1, last + 1)]);
      await second.untilPrice("busy", last + 1);
      expect(
        second
          .events()
          .slice(-2)
          .map(({ seq }) => seq),
      ).toEqual([21, last + 1]);
    });
  });
}
