// Every test that needs one broker runs from this one file, so that they share one and take turns.

import { fileURLToPath } from "node:url";
import { repairsSuite } from "../server/repairs.js";
import { describeWithBroker } from "../support/broker.js";
import { freePort } from "../support/broker-process.js";
import { feedSuite } from "./suites/feeds.js";
import { hostedSuite } from "./suites/hosted.js";
import { networkSuite } from "./suites/network.js";
import { orderSuite } from "./suites/order.js";
import { ownershipSuite } from "./suites/ownership.js";
import { readingSuite } from "./suites/reading.js";
import { receiverSuite } from "./suites/receivers.js";
import { releaseSuite } from "./suites/release.js";
import { serviceSuite } from "./suites/service.js";
import { sourceSuite } from "./suites/sources.js";
import { topicSuite } from "./suites/topics.js";
import { uniquePrefix } from "./support/clients.js";
import { extraListeners } from "./support/listeners.js";

async function brokerOptions(folder) {
  const port = await freePort();
  const { properties, flags, ...rest } = await extraListeners(folder, port);
  const policy = fileURLToPath(new URL("./support/HostedPolicy.java", import.meta.url));
  const more = {
    "log.cleaner.backoff.ms": 250,
    "create.topic.policy.class.name": "HostedPolicy",
    "quota.window.num": 4,
  };
  return { ...rest, port, flags: [...flags, "--plugin", policy], properties: { ...properties, ...more } };
}

describeWithBroker(
  "with a real broker",
  (broker) => {
    for (const suite of [
      topicSuite,
      readingSuite,
      orderSuite,
      sourceSuite,
      hostedSuite,
      ownershipSuite,
      networkSuite,
      serviceSuite,
      feedSuite,
      receiverSuite,
      releaseSuite,
    ])
      suite(broker);
    repairsSuite(() => ({
      kafka: { brokers: [broker.address], topicPrefix: uniquePrefix(), partitions: 2 },
    }));
  },
  brokerOptions,
);
