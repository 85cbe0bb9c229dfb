// Every test that needs a broker runs from this one file, so that they share one and take turns.

import { repairsSuite } from "../server/repairs.js";
import { describeWithBroker } from "../support/broker.js";
import { freePort } from "../support/broker-process.js";
import { feedSuite } from "./suites/feeds.js";
import { networkSuite } from "./suites/network.js";
import { ownershipSuite } from "./suites/ownership.js";
import { readingSuite } from "./suites/reading.js";
import { receiverSuite } from "./suites/receivers.js";
import { releaseSuite } from "./suites/release.js";
import { serviceSuite } from "./suites/service.js";
import { topicSuite } from "./suites/topics.js";
import { uniquePrefix } from "./support/clients.js";
import { extraListeners } from "./support/listeners.js";

async function brokerOptions(folder) {
  const port = await freePort();
  const { properties, ...rest } = await extraListeners(folder, port);
  return { ...rest, port, properties: { ...properties, "log.cleaner.backoff.ms": 250 } };
}

describeWithBroker(
  "with a real broker",
  (broker) => {
    for (const suite of [
      topicSuite,
      readingSuite,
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
