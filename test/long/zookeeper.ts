// npm run chaos:zookeeper: a start on Kafka 3.6 with ZooKeeper, whose controller is not in `brokers`.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { kafkaClassPath, LIGHT_JVM } from "../../scripts/kafka-jars.mjs";
import { uniquePrefix, withAdmin } from "../kafka/support/clients.js";
import { ENGINE, expectForecasts, ticksOf } from "../kafka/support/plain-run.js";
import { freePort } from "../support/broker-process.js";
import { scratchFolder } from "../support/cli.js";
import { eventually, startServe } from "../support/service.js";

const VERSION = "3.6.2";
const folder = scratchFolder();
const children = [];

function startJava(main, name, properties) {
  const file = join(folder.path, `${name}.properties`);
  writeFileSync(
    file,
    Object.entries(properties)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(""),
  );
  const quiet = "-Dorg.slf4j.simpleLogger.defaultLogLevel=error";
  children.push(
    spawn("java", [...LIGHT_JVM, quiet, "-cp", kafkaClassPath(VERSION), main, file], { stdio: "ignore" }),
  );
}

try {
  const keeper = await freePort();
  startJava("org.apache.zookeeper.server.ZooKeeperServerMain", "zookeeper", {
    dataDir: join(folder.path, "zookeeper"),
    clientPort: keeper,
    clientPortAddress: "127.0.0.1",
    "admin.enableServer": false,
  });
  const addresses = [];
  for (const id of [0, 1]) {
    addresses.push(`127.0.0.1:${await freePort()}`);
    startJava("kafka.Kafka", `broker-${id}`, {
      "broker.id": id,
      listeners: `PLAINTEXT://${addresses[id]}`,
      "log.dirs": join(folder.path, `broker-${id}`),
      "zookeeper.connect": `127.0.0.1:${keeper}`,
      "zookeeper.connection.timeout.ms": 60_000,
      "default.replication.factor": 2,
      "offsets.topic.replication.factor": 2,
      "transaction.state.log.replication.factor": 2,
      "offsets.topic.num.partitions": 3,
      "transaction.state.log.num.partitions": 3,
      "log.cleaner.dedupe.buffer.size": 16 << 20,
      "log.index.size.max.bytes": 1 << 20,
    });
  }
  const { controller } = await eventually(async () => {
    const cluster = await withAdmin(addresses, (admin) => admin.describeCluster()).catch(() => null);
    return cluster?.brokers.length === 2 && cluster.controller !== null && cluster;
  }, "both brokers and a controller");
  const kafka = {
    brokers: addresses.filter((_, id) => id !== controller),
    topicPrefix: uniquePrefix(),
    partitions: 2,
  };

  const service = await startServe({ config: { ...ENGINE, kafka } });
  const ticks = ticksOf("ABCDEF", 100);
  assert.equal((await service.post("/v1/ticks", ticks)).status, 200);
  const count = await expectForecasts(kafka, ticks);
  assert.equal(await service.stop(), 0);
  console.log(
    `Kafka ${VERSION}, with controller ${controller} left out of brokers: ${count} forecasts equal the replay's.`,
  );
} finally {
  await Promise.all(
    children.map((child) => child.kill("SIGKILL") && new Promise((done) => child.on("close", done))),
  );
  folder.remove();
}
