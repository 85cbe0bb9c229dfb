import { describe, expect, it } from "vitest";
import { InputError } from "../../../src/input-error.js";
import { eventually } from "../../support/service.js";
import { javaClient, produce, readEvents, readTopic, uniquePrefix } from "../support/clients.js";
import { USER } from "../support/listeners.js";
import { API } from "../support/relay.js";
import { asMessages, onceEach, pairsOf, startTally, ticksOf } from "../support/tally-log.js";

export function networkSuite(broker) {
  const at = (listener, more = {}) => ({
    brokers: [listener === "relay" ? broker.relay.address : `127.0.0.1:${broker.ports[listener]}`],
    topicPrefix: uniquePrefix(),
    ...more,
  });
  const trusting = () => ({ enabled: true, caFile: broker.caFile });

  async function expectWorking(settings) {
    const tally = await startTally(settings);
    await tally.log.append(ticksOf("A", 1, 3));
    await tally.untilPrice("A", 3);
    expect(tally.lines.join()).not.toContain(USER.password);
  }

  describe("a failing network", () => {
    it("a lost answer to a write repeats no record", async () => {
      const relay = broker.relay.faults();
      const settings = at("relay");
      const tally = await startTally(settings);
      relay.loseAnswerTo = API.produce;
      await tally.log.append(ticksOf("A", 1, 3));
      await tally.untilPrice("A", 3);
      expect(relay.loseAnswerTo).toBeUndefined();
      expect(await readTopic(broker.address, `${settings.topicPrefix}.ticks`)).toHaveLength(3);

      relay.loseAnswerTo = API.produce;
      await produce(broker.address, `${settings.topicPrefix}.ticks`, asMessages(ticksOf("A", 4, 6)));
      await tally.untilPrice("A", 6);
      expect([relay.loseAnswerTo, tally.origins.length]).toEqual([undefined, 1]);
      expect(pairsOf(await readEvents(broker.address, `${settings.topicPrefix}.forecasts`), "A")).toEqual(
        onceEach(6),
      );
    });

    it("a lost answer to a commit leads to a restore, which finds it committed and counts it once", async () => {
      const relay = broker.relay.faults();
      const tally = await startTally(at("relay", { sessionTimeout: "4s" }));
      relay.loseAnswerTo = API.endTransaction;
      await tally.log.append(ticksOf("A", 1, 3));
      await tally.until(() => tally.origins.length === 2);
      await tally.log.append(ticksOf("A", 4, 4));
      await tally.untilPrice("A", 4);
      await tally.log.stop();
      expect(pairsOf(tally.events(), "A")).toEqual(onceEach(4));
      const committed = tally.commits.flatMap(({ publications }) => publications.map(({ event }) => event));
      expect(pairsOf(committed, "A")).toEqual(onceEach(4));
    });

    it("a broker that falls silent makes the log unready but alive, closes no bar, and does not hold up a stop", async () => {
      const relay = broker.relay.faults();
      const tally = await startTally(at("relay", { sessionTimeout: "3s" }), { deadline: () => 0 });
      relay.silent = true;
      await tally.until(() => !tally.log.health().ready);
      expect(tally.log.health()).toMatchObject({
        alive: true,
        detail: expect.stringContaining(broker.relay.address),
      });
      await tally.until(() => /is not available: no answer/.test(tally.lines.join()));
      const batches = tally.batches.length;
      await tally.log.stop();
      expect(tally.batches).toHaveLength(batches);
    });

    it("a broker that comes late is waited for, and another seed is tried", async () => {
      const relay = Object.assign(broker.relay.faults(), { refusing: true });
      const { brokers, ...settings } = at("relay");
      const tally = await startTally({ brokers, ...settings }, { ready: false });
      await tally.until(() => tally.log.health().detail.includes("is not available"));
      await expect(tally.log.append(ticksOf("A", 1, 1))).rejects.toThrow(
        /takes no input: Kafka at .* is not available/,
      );
      await expectWorking({ brokers: [...brokers, broker.address], topicPrefix: uniquePrefix() });
      relay.refusing = false;
      await tally.untilReady();
    });
  });

  describe("security", () => {
    it("mutual TLS works", () => expectWorking(at("mutual", { tls: { ...trusting(), ...broker.client } })));

    it("SASL works over TLS with PLAIN and both SCRAMs", async () => {
      await javaClient(broker.address, ["add-user", USER.username, USER.password]);
      for (const mechanism of ["plain", "scram-sha-256", "scram-sha-512"]) {
        await expectWorking(at("sasl", { tls: trusting(), sasl: { mechanism, ...USER } }));
      }
    });

    it("a certificate that is not trusted keeps the log unready, and says so", async () => {
      const tally = await startTally(at("mutual", { tls: { enabled: true, ...broker.client } }), {
        ready: false,
      });
      await eventually(() => /self.signed certificate/.test(tally.log.health().detail));
      expect(tally.log.health().ready).toBe(false);
    });

    it.each(["plain", "scram-sha-512"])(
      "a wrong %s password is fatal, and is not repeated",
      async (mechanism) => {
        const sasl = { mechanism, username: USER.username, password: "the-wrong-password" };
        const tally = await startTally(at("sasl", { tls: trusting(), sasl }), { ready: false });
        expect(await tally.untilFailed()).toBeInstanceOf(InputError);
        expect(tally.error.message).toMatch(/authentication failed/);
        expect(tally.error.message + tally.lines.join()).not.toContain(sasl.password);
      },
    );
  });
}
