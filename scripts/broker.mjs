// Runs one real Apache Kafka broker on loopback, in the foreground. Needs Java 17 or later and Maven.
import { spawn, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";

const VERSION = "4.2.0";
const USAGE = `Usage: npm run broker -- [--port N] [--dir D] [--set key=value]... [--full-jit]

  --port N         Listen on 127.0.0.1:N (default 9092)
  --dir D          Keep the data in D. By default it is in a scratch folder, removed at exit
  --set key=value  A broker property
  --full-jit       Start slower and run faster, for benchmarks`;

const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>tailwatch</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>`;

function fail(message) {
  console.error(`error: ${message}`);
  process.exit(1);
}

function readOptions() {
  const options = {
    port: { type: "string", default: "9092" },
    dir: { type: "string" },
    set: { type: "string", multiple: true, default: [] },
    "full-jit": { type: "boolean", default: false },
    help: { type: "boolean", default: false },
  };
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return fail(`${error.message}\n\n${USAGE}`);
  }
}

function runTool(what, command, args, cwd) {
  const shell = process.platform === "win32" && command === "mvn";
  const result = spawnSync(command, args, { cwd, shell, encoding: "utf8" });
  if (result.error?.code === "ENOENT") fail(`${command} was not found: the broker needs Java 17 and Maven`);
  if (result.status !== 0) fail(`could not ${what}:\n${result.stdout}${result.stderr}`);
}

/** The folder of Kafka's jars, which Maven fills on first use. */
function resolveJars() {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "tailwatch");
  const jars = join(cache, `kafka-${VERSION}`);
  if (existsSync(jars)) return jars;
  console.error(`Fetching Apache Kafka ${VERSION} into ${jars}`);
  mkdirSync(cache, { recursive: true });
  const work = mkdtempSync(join(cache, "fetching-"));
  process.on("exit", () => rmSync(work, { recursive: true, force: true }));
  writeFileSync(join(work, "pom.xml"), POM);
  const goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies";
  runTool("fetch Kafka", "mvn", ["--batch-mode", "--quiet", goal, "-DoutputDirectory=jars"], work);
  try {
    renameSync(join(work, "jars"), jars);
  } catch (error) {
    // Another run may have got there first.
    if (!existsSync(jars)) throw error;
  }
  return jars;
}

/** Checks that `port` is free, or finds a free one for 0. */
async function claimPort(port) {
  const server = createServer().listen(port, "127.0.0.1");
  await once(server, "listening").catch((error) => fail(`cannot listen on port ${port}: ${error.code}`));
  const found = server.address().port;
  await once(server.close(), "close");
  return found;
}

function brokerProperties(port, controllerPort, data, overrides) {
  const properties = new Map([
    ["process.roles", "broker,controller"],
    ["node.id", 1],
    ["listeners", `PLAINTEXT://127.0.0.1:${port}`],
    ["listener.security.protocol.map", "PLAINTEXT:PLAINTEXT"],
    ["controller.listener.names", "CONTROLLER"],
    ["controller.quorum.voters", `1@127.0.0.1:${controllerPort}`],
    ["log.dirs", data.replaceAll("\\", "/")],
    ["offsets.topic.replication.factor", 1],
    ["offsets.topic.num.partitions", 2],
    ["transaction.state.log.replication.factor", 1],
    ["transaction.state.log.min.isr", 1],
    ["transaction.state.log.num.partitions", 2],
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
  append("listeners", `CONTROLLER://127.0.0.1:${controllerPort}`);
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

const java = [
  ...(options["full-jit"] ? ["-Xmx1g"] : ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]),
  "-Dorg.slf4j.simpleLogger.defaultLogLevel=error",
  "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
  ...["-cp", join(resolveJars(), "*")],
];

const folder = resolve(options.dir ?? mkdtempSync(join(tmpdir(), "tailwatch-broker-")));
if (options.dir === undefined) process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
mkdirSync(folder, { recursive: true });
const config = join(folder, "server.properties");
const data = join(folder, "data");
writeFileSync(config, brokerProperties(port, await claimPort(0), data, options.set));
if (!existsSync(join(data, "meta.properties"))) {
  const clusterId = Buffer.from(randomUUID().replaceAll("-", ""), "hex").toString("base64url");
  const format = ["kafka.tools.StorageTool", "format", `--cluster-id=${clusterId}`, "--config", config];
  runTool("format the broker's folder", "java", [...java, ...format]);
}

broker = spawn("java", [...java, "kafka.Kafka", config], { stdio: ["ignore", 2, "pipe"] });
broker.on("error", (error) => fail(`could not start Java: ${error.message}`));
createInterface({ input: broker.stderr }).on("line", (line) => {
  if (line.includes("Kafka Server started")) console.log(`Kafka ${VERSION} is ready on 127.0.0.1:${port}`);
  else if (!line.includes(" INFO ")) console.error(line);
});

const [code] = await once(broker, "close");
process.exit(stopping ? 0 : code || 1);
