import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { createPartitioner } from "../../../src/kafka/client/partitioner.js";
import { produce, producerAt, uniquePrefix, using } from "../support/clients.js";
import { asMessages, padded, startTally, ticksOf } from "../support/tally-log.js";

const SPLIT = { op: "split", asset: "A", time: 0, ratio: 2 };
const stepsOf = (inputs) => inputs.map(({ op, price }) => op ?? price);

export function orderSuite(broker) {
  const fresh = (more = {}) => ({ brokers: [broker.address], topicPrefix: uniquePrefix(), ...more });

  describe("the order of acknowledgement", () => {
    it("holds between commands and ticks through backlogs of both, across a change of owner", async () => {
      const settings = fresh();
      const first = await startTally(settings, { onBatch: () => new Promise(() => {}) });
      const bulky = { value: JSON.stringify({ op: "refit", asset: "other", padding: "x".repeat(700_000) }) };
      for (let i = 0; i < 3; i++) await produce(broker.address, `${settings.topicPrefix}.commands`, [bulky]);
      const sent = [
        SPLIT,
        ...padded(ticksOf("A", 1, 700)),
        { op: "refit", asset: "A" },
        ...ticksOf("A", 701, 702),
        SPLIT,
      ];
      await first.log.append(sent);
      await produce(broker.address, `${settings.topicPrefix}.ticks`, asMessages(ticksOf("A", 703, 703)));
      await first.log.stop();

      const second = await startTally(settings);
      await second.untilPrice("A", 703);
      expect(stepsOf(second.inputs().filter(({ asset }) => asset === "A"))).toEqual([...stepsOf(sent), 703]);
    });

    it("a tick waits for an earlier command that another producer's open transaction hides", async () => {
      const settings = fresh();
      const tally = await startTally(settings);
      await using(producerAt(broker.address, { transactionalId: uniquePrefix() }), async (producer) => {
        const open = await producer.transaction();
        await open.send({ topic: `${settings.topicPrefix}.commands`, messages: [{ value: "aborted" }] });
        await tally.log.append([SPLIT, ...ticksOf("A", 1, 1)]);
        await tally.until(() => tally.log.health().lag.get(0) === 3);
        await sleep(300);
        await open.abort();
      });
      await tally.untilPrice("A", 1);
      expect(stepsOf(tally.inputs())).toEqual(["split", 1]);
    });

    it("a write to a portfolio follows the bars of earlier ticks, and its new members hear of it before later ones", async () => {
      const place = createPartitioner(2);
      const portfolio = ["P", "Q", "R", "S"].find((name) => place(name) !== place("A"));
      const bar = { op: "member-bar", portfolio, asset: "A", end: 0, bar: 1, return: null };
      const onBatch = async ({ inputs }, { forwarded }) => {
        await sleep(50);
        for (const { op, price } of inputs) {
          if (op === undefined) forwarded.push({ ...bar, price });
          if (op === "delete-portfolio") forwarded.push({ op: "watch", asset: "A", portfolio, on: false });
        }
      };
      const tally = await startTally(fresh({ partitions: 2 }), { onBatch });
      await tally.log.append([
        ...ticksOf("A", 1, 1),
        { op: "delete-portfolio", portfolio },
        ...ticksOf("A", 2, 2),
      ]);
      await tally.until(() => tally.inputs().length === 7);
      const seenBy = (name) => stepsOf(tally.inputs(name).filter(({ op }) => name === "A" || op !== "watch"));
      expect(seenBy(portfolio)).toEqual(["member-bar", "delete-portfolio", "member-bar"]);
      expect(seenBy("A")).toEqual([1, "watch", 2]);
    });
  });
}
