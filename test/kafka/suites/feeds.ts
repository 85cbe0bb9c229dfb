import { describe, expect, it, onTestFinished } from "vitest";
import { startExchange, VENDORS } from "../../feeds/exchange.js";
import {
  ENGINE,
  expectReplaysForecast,
  expectRoughDayWeathered,
  startRoughExchange,
  tradesOf,
} from "../../feeds/rough-day.js";
import { startCli } from "../../support/cli.js";
import { eventually, startServe } from "../../support/service.js";
import { uniquePrefix } from "../support/clients.js";
import { Fleet } from "../support/fleet.js";

export function feedSuite(broker) {
  const kafkaOf = (partitions) => ({
    brokers: [broker.address],
    topicPrefix: uniquePrefix(),
    partitions,
    sessionTimeout: "4s",
  });

  describe("a live feed", () => {
    it.each(Object.entries(VENDORS))(
      "of %s comes to live forecasts through its troubles",
      async (format, vendor) => {
        const { url } = await startRoughExchange(vendor);
        const config = { ...ENGINE, kafka: kafkaOf(1), feed: { format, url, symbols: [vendor.symbol] } };
        const service = await startServe({ config, env: vendor.env });
        onTestFinished(service.kill);
        await expectRoughDayWeathered(service, vendor);
      },
    );

    it("is read by one of two instances, and by the other once that one is killed", async () => {
      const exchange = await startExchange(VENDORS.kraken, () => undefined);
      const feed = { format: "kraken", url: exchange.url, symbols: ["BTC/USD"] };
      const fleet = new Fleet({ ...ENGINE, kafka: kafkaOf(2), feed });
      onTestFinished(() => fleet.killAll());
      await Promise.all([fleet.add(), fleet.add()]);
      await fleet.settled();
      const feedOf = async (instance) => (await instance.get("/v1/service")).body.feed;
      const states = await eventually(async () => {
        const found = (await Promise.all(fleet.instances.map(feedOf))).map(({ state }) => state);
        return found.toSorted().join() === "connected,standby" && exchange.open() === 1 && found;
      }, "one reader");
      const [reader, other] = ["connected", "standby"].map((state) => fleet.instances[states.indexOf(state)]);
      const peer = () =>
        exchange.peers.find(({ socket, subscribed }) => subscribed && socket.readyState === socket.OPEN);

      const trades = tradesOf("BTC/USD");
      peer().trade(trades.slice(0, 300));
      await eventually(
        async () => (await other.get("/v1/assets/BTC%2FUSD")).body.price === trades[297].price,
        "the first half",
      );
      await fleet.kill(reader);
      await eventually(async () => (await feedOf(other)).state === "connected", "the other to take over");
      peer().trade(trades.slice(250), true);
      await expectReplaysForecast(other, "BTC/USD");
    });

    it("is relayed to the brokers by publish", async () => {
      const [{ url }, kafka] = [await startRoughExchange(VENDORS.binance), kafkaOf(1)];
      const service = await startServe({ config: { ...ENGINE, kafka } });
      onTestFinished(service.kill);
      const args = ["publish", url, "--feed", "binance", "--symbols", "BTCUSDT", "--brokers", broker.address];
      const relay = startCli(args, {
        TAILWATCH_KAFKA_TOPIC_PREFIX: kafka.topicPrefix,
        TAILWATCH_KAFKA_PARTITIONS: "1",
      });
      await expectReplaysForecast(service, "BTCUSDT");
      relay.child.kill("SIGTERM");
      expect(await relay.ended).toMatchObject({
        code: 0,
        stdout: expect.stringContaining("Published 560 ticks"),
      });
    });
  });
}
