import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { cliPath, scratchFolder } from "./cli.js";

const PATIENCE_MS = 90_000;

/** Polls until `probe` gives something truthy, and returns that. */
export async function eventually(probe, what = "a condition") {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(25)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

/** Requests to a service. Each gives `{status, headers, body}`, with the body parsed if it is JSON. */
export function httpClient(url, token = undefined) {
  const request = async (method, path, body = undefined, headers = {}) => {
    const response = await fetch(url + path, {
      method,
      headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
      body: body === undefined || typeof body === "string" ? body : JSON.stringify(body),
    });
    const isJson = response.headers.get("content-type")?.includes("json");
    return {
      status: response.status,
      headers: response.headers,
      body: await response[isJson ? "json" : "text"](),
    };
  };
  return {
    request,
    get: (path, headers = {}) => request("GET", path, undefined, headers),
    post: (path, body = undefined, headers = {}) => request("POST", path, body, headers),
    put: (path, body) => request("PUT", path, body),
    /** The value of one series, such as `tailwatch_rejected_total{reason="late"}`; undefined if there is none. */
    async metric(series) {
      const lines = (await request("GET", "/metrics")).body.split("\n");
      const line = lines.find((each) => each.startsWith(`${series} `));
      return line && Number(line.slice(series.length));
    },
  };
}

/**
 * Runs the built executable's `serve` (or `demo`) as a process, and waits until it is ready unless `ready` is
 * false. Without a `dataDir` it gets a scratch folder that goes when it ends. `wrapper` goes before `node`, and
 * `cli` names the executable of another build.
 */
export async function startServe(options = {}) {
  const {
    command = "serve",
    config,
    args = [],
    dataDir,
    port = 0,
    env = {},
    token,
    ready = true,
    wrapper = [],
    cli = cliPath,
  } = options;
  const scratch = scratchFolder();
  const flags = [command, "--port", String(port), ...args];
  if (command === "serve") flags.push("--data-dir", dataDir ?? join(scratch.path, "data"));
  if (config) {
    flags.push("--config", join(scratch.path, "config.yaml"));
    writeFileSync(flags.at(-1), JSON.stringify(config));
  }
  const [program, ...rest] = [...wrapper, process.execPath, cli, ...flags];
  const child = spawn(program, rest, {
    env: { ...process.env, TAILWATCH_LOG_LEVEL: "info", ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const killNow = () => child.kill("SIGKILL");
  process.once("exit", killNow);
  let output = "";
  let ended = false;
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const exited = once(child, "close").then(([code]) => {
    ended = true;
    process.off("exit", killNow);
    scratch.remove();
    return code;
  });
  const whileRunning = (probe, what) =>
    eventually(() => {
      if (ended) throw new Error(`${command} ended with code ${child.exitCode}`);
      return probe();
    }, what).catch((error) => {
      killNow();
      throw new Error(`${error.message}:\n${output}`);
    });

  const url = await whileRunning(
    () => /listening on (http:[^"\s]+)"/.exec(output)?.[1],
    "the service to listen",
  );
  const client = httpClient(url, token);
  const isReady = async () => (await client.get("/readyz").catch(() => null))?.status === 200;
  const untilReady = () => whileRunning(isReady, "the service to be ready");
  if (ready) await untilReady();
  const end = (signal) => {
    child.kill(signal);
    return exited;
  };
  return {
    ...client,
    url,
    port: Number(new URL(url).port),
    child,
    /** Resolves with the exit code. */
    exited,
    untilReady,
    output: () => output,
    /** Rewrites the config file, sends SIGHUP, and gives what was logged up to the verdict. */
    async reload(next) {
      const from = output.length;
      writeFileSync(
        join(scratch.path, "config.yaml"),
        typeof next === "string" ? next : JSON.stringify(next),
      );
      child.kill("SIGHUP");
      await whileRunning(() => /config (was not )?reloaded/.test(output.slice(from)), "the reload");
      return output.slice(from);
    },
    stop: () => end("SIGTERM"),
    kill: () => end("SIGKILL"),
  };
}

/** A WebSocket client that keeps every message. Other options, such as `headers`, go to `ws`. */
export async function openStream(url, { protocols = [], ...options } = {}) {
  const socket = new WebSocket(`${url.replace(/^http/, "ws")}/v1/stream`, protocols, options);
  const messages = [];
  const news = new EventEmitter();
  socket.on("message", (data) => {
    messages.push(JSON.parse(data.toString()));
    news.emit("news");
  });
  const closed = new Promise((resolve) => socket.on("close", (code) => resolve(code)));
  void closed.then(() => news.emit("news"));
  await once(socket, "open");
  socket.on("error", () => undefined);

  /** The first message, past or to come, that passes `test`. */
  const waitFor = async (test, from = 0) => {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    for (let next = from; ; await once(news, "news", { signal })) {
      for (; next < messages.length; next++) if (test(messages[next])) return messages[next];
      if (socket.readyState === WebSocket.CLOSED) throw new Error("The stream closed first");
    }
  };
  const ask = (message) => {
    const from = messages.length;
    socket.send(typeof message === "string" ? message : JSON.stringify(message));
    return waitFor(({ type }) => ["subscribed", "unsubscribed", "error"].includes(type), from);
  };
  return {
    socket,
    messages,
    /** Resolves with the close code. */
    closed,
    waitFor,
    /** Sends a message and resolves with the answer to it. */
    ask,
    subscribe: (fields = {}) => ask({ op: "subscribe", id: 1, ...fields }),
    /** Resolves once all that the service had sent has arrived. */
    async settle() {
      await ask({ op: "unsubscribe", id: "never subscribed" });
      messages.splice(
        messages.findLastIndex(({ id }) => id === "never subscribed"),
        1,
      );
    },
    ofType: (type) => messages.filter((message) => message.type === type),
    close: () => socket.terminate(),
  };
}
