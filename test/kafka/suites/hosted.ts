import { generateKeyPairSync } from "node:crypto";
import kafkajs from "kafkajs";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { InputError } from "../../../src/input-error.js";
import { isInstalled } from "../../support/broker-process.js";
import { parseLines } from "../../support/cli.js";
import { eventually } from "../../support/service.js";
import { describeNeeding } from "../../support/shared-data.js";
import {
  createTopic,
  javaClient,
  kcat,
  produce,
  readEvents,
  uniquePrefix,
  withAdmin,
} from "../support/clients.js";
import { CLIENT, startTokenServer } from "../support/http-servers.js";
import { asMessages, onceEach, padded, pairsOf, startTally, ticksOf } from "../support/tally-log.js";

export function hostedSuite(broker) {
  const fresh = (more = {}) => ({ brokers: [broker.address], topicPrefix: uniquePrefix(), ...more });
  const configOf = (name) =>
    withAdmin(broker.address, async (admin) => {
      const { resources } = await admin.describeConfigs({
        resources: [{ type: kafkajs.ConfigResourceTypes.TOPIC, name }],
      });
      const own = resources[0].configEntries.filter(
        ({ configSource }) => configSource === kafkajs.ConfigSource.TOPIC_CONFIG,
      );
      return Object.fromEntries(own.map(({ configName, configValue }) => [configName, configValue]));
    });
  const expectWorking = async (tally, from = 1, to = 3) => {
    await tally.log.append(ticksOf("A", from, to));
    await tally.untilPrice("A", to);
    expect(pairsOf(tally.events(), "A")).toEqual(onceEach(to));
  };
  /** Gives the tally's forecasts `size` more bytes each. */
  const bulkyEvents =
    (size) =>
    (_, { publications }) => {
      for (const { event } of publications) event.padding = "x".repeat(size);
    };

  describe("quotas", () => {
    let limited;
    const limit = () => (limited ??= javaClient(broker.address, ["limit", "20000"]));

    it("a throttled fetch is not taken for an empty partition", async () => {
      await limit();
      const settings = fresh({ clientId: "slow-reader" });
      const tally = await startTally(settings, { deadline: () => 0 });
      const acknowledgedAt = [];
      const send = async () => {
        const ticks = padded(ticksOf("A", acknowledgedAt.length + 1, acknowledgedAt.length + 15));
        await produce(broker.address, `${settings.topicPrefix}.ticks`, asMessages(ticks));
        acknowledgedAt.push(...ticks.map(() => Date.now()));
        await tally.until(
          () => tally.inputs().length === acknowledgedAt.length && tally.batches.at(-1).caughtUp,
        );
      };
      const heldBack = () =>
        tally.batches.some(({ now, inputs }) =>
          inputs.some(({ price }) => now - acknowledgedAt[price - 1] > 2000),
        );
      while (!heldBack() || !tally.lines.join().includes("quota is slowing reads")) await send();

      let read = 0;
      for (const { now, caughtUp, inputs } of tally.batches) {
        read += inputs.length;
        // The broker's word that nothing is waiting holds for a second.
        if (caughtUp) expect(acknowledgedAt[read] ?? now).toBeGreaterThan(now - 1500);
      }
      expect(tally.lines.join()).not.toContain("not available");
    });

    it("a pause of the producer that outlasts a request's time limit is logged as a quota, and loses nothing", async () => {
      await limit();
      const settings = fresh({ clientId: "slow-writer" });
      const tally = await startTally(settings, { onBatch: bulkyEvents(100_000) });
      await produce(broker.address, `${settings.topicPrefix}.ticks`, asMessages(ticksOf("A", 1, 2)));
      const pause = await tally.until(
        () => /quota is slowing writes: .*? (\d+) ms/.exec(tally.lines.join())?.[1],
      );
      expect(Number(pause)).toBeGreaterThan(15_000);
      await produce(broker.address, `${settings.topicPrefix}.ticks`, asMessages(ticksOf("A", 3, 3)));
      await tally.untilPrice("A", 3);
      expect(pairsOf(tally.events(), "A")).toEqual(onceEach(3));
      expect(tally.lines.join()).not.toMatch(/not available|starting again/);
    });
  });

  describe("a hosted service's rules", () => {
    it("a minimum segment size is obeyed, and the rest of our settings are kept", async () => {
      const topicPrefix = `cloud${uniquePrefix()}`;
      const tally = await startTally(fresh({ topicPrefix }));
      await expectWorking(tally);
      expect(await configOf(`${topicPrefix}.state`)).toEqual({
        "cleanup.policy": "compact",
        "max.message.bytes": "8388608",
        "segment.ms": "3600000",
      });
      expect(tally.lines.join()).toContain("segment.bytes must be at least 52428800");
    });

    it("where no tuning is allowed the topics are still compacted", async () => {
      const topicPrefix = `serverless${uniquePrefix()}`;
      await startTally(fresh({ topicPrefix }));
      expect(await configOf(`${topicPrefix}.events`)).toEqual({ "cleanup.policy": "compact" });
    });

    it("a setting of the user's that is refused ends the start with the broker's words", async () => {
      const settings = fresh({
        topicPrefix: `cloud${uniquePrefix()}`,
        topicConfig: { "segment.bytes": 2 << 20 },
      });
      const error = await (await startTally(settings, { ready: false })).untilFailed();
      expect(error.message).toMatch(/Kafka refused topic .*: segment.bytes must be at least 52428800/);
    });

    it("a topic's name, partitions and settings can be given", async () => {
      const name = uniquePrefix();
      const topics = { forecasts: { name, partitions: 3, config: { "retention.ms": 7e6 } } };
      const settings = fresh({ topics, topicConfig: { "retention.ms": 5e6, "cleanup.policy": "delete" } });
      await expectWorking(await startTally(settings));
      expect(pairsOf(await readEvents(broker.address, name), "A")).toEqual(onceEach(3));
      expect(await withAdmin(broker.address, (admin) => admin.fetchTopicOffsets(name))).toHaveLength(3);
      expect(await configOf(name)).toMatchObject({ "retention.ms": "7000000" });
      expect(await configOf(`${settings.topicPrefix}.state`)).toMatchObject({
        "retention.ms": "5000000",
        "cleanup.policy": "compact",
      });
    });

    it("batches are split for a topic with a small limit, and a record that cannot fit is fatal by name", async () => {
      const settings = fresh();
      const topic = `${settings.topicPrefix}.forecasts`;
      await createTopic(broker.address, topic, 1, { "max.message.bytes": 262_144 });
      let size = 2000;
      const tally = await startTally(settings, { onBatch: (...batch) => bulkyEvents(size)(...batch) });
      await expectWorking(tally, 1, 1000);
      expect(pairsOf(await readEvents(broker.address, topic), "A")).toEqual(onceEach(1000));
      expect(tally.origins).toHaveLength(1);

      size = 300_000;
      await tally.log.append(ticksOf("A", 1001, 1001));
      expect((await tally.untilFailed()).message).toMatch(
        /\.forecasts refuses a record of \d+ bytes: raise its max/,
      );
      expect(tally.log.health().alive).toBe(false);
    });

    it("a partition that keeps starting again with nothing committed makes its instance unready", async () => {
      let broken = true;
      const onBatch = () => broken && Promise.reject(new Error("a lasting fault"));
      const tally = await startTally(fresh({ sessionTimeout: "3s" }), { onBatch });
      await tally.log.append(ticksOf("A", 1, 1));
      await tally.until(
        () => !tally.log.health().ready && tally.log.health().detail.includes("a lasting fault"),
      );
      broken = false;
      await tally.untilReady();
    });
  });

  describeNeeding(isInstalled("kcat", "-V"), "kcat", "compression of the output", () => {
    it.each([
      ["gzip", 1],
      ["snappy", 2],
      ["lz4", 3],
    ])("%s is taken by the broker and read by librdkafka", async (compression, codec) => {
      const settings = fresh({ compression });
      const topic = `${settings.topicPrefix}.forecasts`;
      await expectWorking(await startTally(settings, { onBatch: bulkyEvents(500) }), 1, 1000);
      const read = () => kcat(broker.address, ["-C", "-e", "-t", topic]).then(parseLines);
      await eventually(async () => (await read()).length === 1000);
      expect(pairsOf(await read(), "A")).toEqual(onceEach(1000));
      expect(broker.batchesOnDisk(topic)[0][22] & 7).toBe(codec);
    });
  });

  describe("bearer tokens", () => {
    const over = (sasl) => ({
      ...fresh({ brokers: [`127.0.0.1:${broker.ports.sasl}`] }),
      tls: { enabled: true, caFile: broker.caFile },
      sasl,
    });
    const from = ({ url }, more = {}) =>
      over({ mechanism: "oauthbearer", tokenUrl: `${url}/token`, ...CLIENT, audience: "kafka", ...more });

    it("OAUTHBEARER waits for its token server, shares a token among connections, and renews it", async () => {
      const server = await startTokenServer(broker.tokenKey, { seconds: 16 });
      server.down = 503;
      const more = { scope: "ticks", extensions: { logicalCluster: "one" } };
      const tally = await startTally(from(server, more), { ready: false });
      await tally.until(() => tally.log.health().detail.includes("answered 503"));
      [server.down, server.requests] = [undefined, []];
      const upAt = Date.now();
      await tally.untilReady();
      await expectWorking(tally);
      // A token that lasts 16 s is due for renewal after 4.
      expect(server.requests.length).toBeLessThanOrEqual(1 + (Date.now() - upAt) / 4000);
      expect(server.requests[0].form).toEqual({
        grant_type: "client_credentials",
        scope: "ticks",
        audience: "kafka",
      });
      await tally.until(() => server.requests.length > 1);
      await expectWorking(tally, 4, 6);
      expect(tally.lines.join()).not.toMatch(/secret|eyJ/);
    });

    it("a wrong secret, and a token that the broker does not trust, are fatal", async () => {
      const server = await startTokenServer(generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey);
      const failure = async (more) => (await startTally(from(server, more), { ready: false })).untilFailed();
      expect((await failure({ clientSecret: "wrong" })).message).toMatch(/answered 401 \(invalid_client\)/);
      const error = await failure({});
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(/authentication failed: .*invalid_token/);
    });

    it("an MSK token is offered as OAUTHBEARER, and Apache's broker refuses it", async () => {
      vi.stubEnv("AWS_ACCESS_KEY_ID", "MADEUP").stubEnv("AWS_SECRET_ACCESS_KEY", "made-up");
      onTestFinished(() => void vi.unstubAllEnvs());
      const tally = await startTally(over({ mechanism: "aws-msk-iam", region: "eu-west-1" }), {
        ready: false,
      });
      expect((await tally.untilFailed()).message).toMatch(/OAUTHBEARER authentication failed/);
    });
  });
}
