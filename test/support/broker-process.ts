import { fork, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "./cli.js";

const script = fileURLToPath(new URL("../../scripts/broker.mjs", import.meta.url));

export const isInstalled = (command, flag) => spawnSync(command, [flag]).error === undefined;

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts a real broker, as `npm run broker` does. */
export async function startBroker({ port = undefined, properties = {}, flags = [] } = {}) {
  port ??= await freePort();
  const folder = scratchFolder();
  const settings = Object.entries(properties).flatMap(([key, value]) => ["--set", `${key}=${value}`]);
  const args = ["--port", String(port), "--dir", folder.path, ...settings, ...flags];
  let running = await launch(args);
  return {
    address: `127.0.0.1:${port}`,
    batchesOnDisk: (topic, partition = 0) => readSegments(join(folder.path, "data", `${topic}-${partition}`)),
    /** Shuts the broker down, awaits `meanwhile`, and starts it again on the same data. */
    async restart(meanwhile = async () => {}) {
      await running.end("SIGTERM");
      await meanwhile();
      running = await launch(args);
    },
    /** Ends the broker as a power cut would. */
    kill: () => running.end("SIGKILL"),
    async start() {
      running = await launch(args);
    },
    freeze: () => running.signal("SIGSTOP"),
    thaw: () => running.signal("SIGCONT"),
    async stop() {
      await running.end("SIGKILL");
      folder.remove();
    },
  };
}

async function launch(args) {
  const child = fork(script, args, { execArgv: [], stdio: ["ignore", "pipe", "pipe", "ipc"] });
  const closed = once(child, "close");
  const started = once(child, "message");
  let errors = "";
  child.stderr.on("data", (chunk) => {
    errors = (errors + chunk).slice(-4000);
  });
  await new Promise((resolve, reject) => {
    createInterface({ input: child.stdout }).once("line", resolve);
    closed.then(() => reject(new Error(`The broker did not start:\n${errors}`)));
  });
  const [{ pid }] = await started;
  const signal = (name) => child.exitCode === null && process.kill(pid, name);
  return {
    signal,
    async end(name) {
      signal(name);
      await closed;
    },
  };
}

/** Three real brokers, each a controller too. Broker `n` is `brokers[n - 1]`. */
export async function startCluster() {
  const ports = new Set();
  while (ports.size < 6) ports.add(await freePort());
  const controllers = [...ports].slice(3).join(",");
  const brokers = await Promise.all(
    [1, 2, 3].map((node) =>
      startBroker({
        port: [...ports][node - 1],
        flags: ["--controllers", controllers, "--node", String(node)],
      }),
    ),
  );
  return {
    brokers,
    addresses: brokers.map(({ address }) => address),
    stop: () => Promise.all(brokers.map((broker) => broker.stop())),
  };
}

/** The record batches in a partition's files, which show what compression and compaction really did. */
function readSegments(folder) {
  const names = readdirSync(folder).filter((name) => /\.log(\.swap)?$/.test(name));
  try {
    const data = Buffer.concat(names.map((name) => readFileSync(join(folder, name))));
    const batches = [];
    for (let at = 0; at + 12 <= data.length; at += batches.at(-1).length) {
      batches.push(data.subarray(at, at + 12 + data.readInt32BE(at + 8)));
    }
    return batches;
  } catch (error) {
    // The cleaner has just replaced a segment.
    if (error.code === "ENOENT") return readSegments(folder);
    throw error;
  }
}
