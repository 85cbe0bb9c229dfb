// Runs one real Apache Kafka broker on loopback, in the foreground. Needs Java 17 or later and Maven.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";
import { KAFKA_VERSION, kafkaClassPath, LIGHT_JVM, runTool } from "./kafka-jars.mjs";

const USAGE = `Usage: npm run broker -- [--port N] [--dir D] [--set key=value]... [options]

  --port N          Listen on 127.0.0.1:N (default 9092)
  --dir D           Keep the data in D. By default it is in a scratch folder, removed at exit
  --set key=value   A broker property
  --java=OPTION     An option for the JVM
  --plugin F        A Java source file for the broker to load, such as a topic policy
  --full-jit        Start slower and run faster, for benchmarks

To make a cluster, start each of its brokers with the same --controllers:

  --controllers L   A spare port for each broker, separated by commas
  --node N          Which of them this broker is, from 1 (default 1)`;

function fail(message) {
  console.error(`error: ${message}`);
  process.exit(1);
}

function readOptions() {
  const options = {
    port: { type: "string", default: "9092" },
    dir: { type: "string" },
    set: { type: "string", multiple: true, default: [] },
    java: { type: "string", multiple: true, default: [] },
    plugin: { type: "string" },
    controllers: { type: "string" },
    node: { type: "string", default: "1" },
    "full-jit": { type: "boolean", default: false },
    help: { type: "boolean", default: false },
  };
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return fail(`${error.message}\n\n${USAGE}`);
  }
}

function orFail(work) {
  try {
    return work();
  } catch (error) {
    return fail(error.message);
  }
}

/** Checks that `port` is free, or finds a free one for 0. */
async function claimPort(port) {
  const server = createServer().listen(port, "127.0.0.1");
  await once(server, "listening").catch((error) => fail(`cannot listen on port ${port}: ${error.code}`));
  const found = server.address().port;
  await once(server.close(), "close");
  return found;
}

function brokerProperties({ port, node, controllers, data, overrides }) {
  const replicas = Math.min(controllers.length, 3);
  const inSync = Math.max(replicas - 1, 1);
  const properties = new Map([
    ["process.roles", "broker,controller"],
    ["node.id", node],
    ["listeners", `PLAINTEXT://127.0.0.1:${port}`],
    ["listener.security.protocol.map", "PLAINTEXT:PLAINTEXT"],
    ["controller.listener.names", "CONTROLLER"],
    ["controller.quorum.voters", controllers.map((each, i) => `${i + 1}@127.0.0.1:${each}`).join(",")],
    ["log.dirs", data.replaceAll("\\", "/")],
    ["default.replication.factor", replicas],
    ["min.insync.replicas", inSync],
    ["offsets.topic.replication.factor", replicas],
    ["offsets.topic.num.partitions", Math.max(replicas, 2)],
    ["transaction.state.log.replication.factor", replicas],
    ["transaction.state.log.min.isr", inSync],
    ["transaction.state.log.num.partitions", Math.max(replicas, 2)],
    ["group.initial.rebalance.delay.ms", 0],
    ["group.min.session.timeout.ms", 1000],
    ["log.cleaner.dedupe.buffer.size", 16 << 20],
    ["log.index.size.max.bytes", 1 << 20],
  ]);
  for (const override of overrides) {
    const [, key, value] = /^([^=]+)=(.*)$/.exec(override) ?? fail(`--set ${override}: expected key=value`);
    properties.set(key, value);
  }
  const append = (key, item) => properties.set(key, `${properties.get(key)},${item}`);
  append("listeners", `CONTROLLER://127.0.0.1:${controllers[node - 1]}`);
  append("listener.security.protocol.map", "CONTROLLER:PLAINTEXT");
  return [...properties].map(([key, value]) => `${key}=${value}\n`).join("");
}

const options = readOptions();
if (options.help) {
  console.log(USAGE);
  process.exit(0);
}
const port = Number(options.port);
if (!Number.isInteger(port) || port < 1 || port > 65_535) fail(`--port ${options.port}: expected 1 to 65535`);
await claimPort(port);
const controllers = options.controllers?.split(",") ?? [await claimPort(0)];
const node = Number(options.node);
if (controllers[node - 1] === undefined) fail(`--node ${options.node}: expected 1 to ${controllers.length}`);

let broker = null;
let stopping = false;
function stop() {
  if (broker === null) process.exit(0);
  // Scratch data is not worth an orderly shutdown, and a second signal means now.
  broker.kill(stopping || options.dir === undefined ? "SIGKILL" : "SIGTERM");
  stopping = true;
}
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, stop);
// A test that started this with a channel may die without a signal.
process.on("disconnect", stop);

const folder = resolve(options.dir ?? mkdtempSync(join(tmpdir(), "tailwatch-broker-")));
if (options.dir === undefined) process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
mkdirSync(folder, { recursive: true });
const plugins = join(folder, "plugins");
const classPath = ["-cp", [orFail(kafkaClassPath), plugins].join(delimiter)];
if (options.plugin !== undefined) {
  const compile = ["-proc:none", ...classPath, "-d", plugins, options.plugin];
  orFail(() => runTool("compile the plugin", "javac", compile));
}
const java = [
  ...(options["full-jit"] ? ["-Xmx1g"] : LIGHT_JVM),
  ...options.java,
  "-Dorg.slf4j.simpleLogger.defaultLogLevel=error",
  "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
  ...classPath,
];

const config = join(folder, "server.properties");
const data = join(folder, "data");
writeFileSync(config, brokerProperties({ port, node, controllers, data, overrides: options.set }));
if (!existsSync(join(data, "meta.properties"))) {
  // The brokers of one cluster must agree on its id, and what they share is the list of controllers.
  const clusterId = createHash("sha256").update(String(controllers)).digest().toString("base64url", 0, 16);
  const format = ["kafka.tools.StorageTool", "format", `--cluster-id=${clusterId}`, "--config", config];
  orFail(() => runTool("format the broker's folder", "java", [...java, ...format]));
}

broker = spawn("java", [...java, "kafka.Kafka", config], { stdio: ["ignore", 2, "pipe"] });
// So that a test can crash or freeze the broker itself.
process.send?.({ pid: broker.pid });
broker.on("error", (error) => fail(`could not start Java: ${error.message}`));
createInterface({ input: broker.stderr }).on("line", (line) => {
  if (line.includes("Kafka Server started"))
    console.log(`Kafka ${KAFKA_VERSION} is ready on 127.0.0.1:${port}`);
  else if (!line.includes(" INFO ")) console.error(line);
});

const [code] = await once(broker, "close");
process.exit(stopping ? 0 : code || 1);
