// Loopback stand-ins for Slack and PagerDuty that refuse what their documentation refuses, and a real Alertmanager.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { freePort } from "./broker-process.js";
import { scratchFolder } from "./cli.js";
import { findProgram } from "./programs.js";
import { eventually } from "./service.js";

export const ROUTING_KEY = "0123456789abcdef0123456789abcdef";
export const alertmanagerProgram = findProgram("prometheus-alertmanager", "alertmanager");

/** `answer` gives a status, or `[status, headers]`, or null to hang. While `down` is set, connections are cut. */
export async function startReceiver(answer = (_body) => 200) {
  const receiver = { requests: [], taken: [], down: false, cut: 0, url: "" };
  const server = createServer(async (request, response) => {
    if (receiver.down) {
      receiver.cut++;
      return request.socket.destroy();
    }
    const body = await json(request).catch(() => undefined);
    const [status, headers] = [body === undefined ? 400 : answer(body)].flat();
    receiver.requests.push({ body, status, headers: request.headers, at: performance.now() });
    if (status === null) return;
    if (status < 300) receiver.taken.push(body);
    response.writeHead(status, headers).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  receiver.url = `http://127.0.0.1:${server.address().port}`;
  return receiver;
}

/** An incoming webhook: it wants `text`, and takes one message a second. */
export function startSlack() {
  let last = -Infinity;
  return startReceiver(({ text }) => {
    if (typeof text !== "string" || text === "" || text.length > 40_000) return 400;
    if (performance.now() - last < 900) return [429, { "retry-after": "1" }];
    last = performance.now();
    return 200;
  });
}

/** Events API v2. `open` holds the incidents by dedup_key, and `opened` counts the pages. */
export async function startPagerDuty() {
  const state = { open: new Map(), opened: 0 };
  const receiver = await startReceiver((event) => {
    const { routing_key, event_action, dedup_key, payload, links = [] } = event;
    if (routing_key !== ROUTING_KEY || !(dedup_key?.length <= 255) || JSON.stringify(event).length > 512_000)
      return 400;
    if (event_action === "resolve") {
      state.open.delete(dedup_key);
      return 202;
    }
    const isSound =
      event_action === "trigger" &&
      payload?.summary?.length <= 1024 &&
      payload.source?.length > 0 &&
      ["critical", "error", "warning", "info"].includes(payload.severity) &&
      Number.isFinite(Date.parse(payload.timestamp)) &&
      links.every(({ href }) => URL.canParse(href));
    if (!isSound) return 400;
    if (!state.open.has(dedup_key)) state.opened++;
    state.open.set(dedup_key, event);
    return 202;
  });
  return Object.assign(receiver, { state });
}

/** With clustering off. It groups by alertname and severity, and notifies `notified`. */
export async function startAlertmanager() {
  const notified = await startReceiver();
  const folder = scratchFolder();
  const config = {
    route: {
      receiver: "test",
      group_by: ["alertname", "severity"],
      group_wait: "200ms",
      group_interval: "200ms",
    },
    receivers: [{ name: "test", webhook_configs: [{ url: notified.url, send_resolved: true }] }],
  };
  writeFileSync(join(folder.path, "config.yaml"), JSON.stringify(config));
  const address = `127.0.0.1:${await freePort()}`;
  const flags = {
    "config.file": join(folder.path, "config.yaml"),
    "storage.path": folder.path,
    "web.listen-address": address,
    "cluster.listen-address": "",
  };
  const child = spawn(
    alertmanagerProgram,
    Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`),
    {
      stdio: ["ignore", "ignore", "pipe"],
    },
  );
  let complaints = "";
  child.stderr.on("data", (text) => (complaints += text));
  const exited = once(child, "close");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
    folder.remove();
  });
  const url = `http://${address}`;
  const active = async () => (await fetch(`${url}/api/v2/alerts`)).json();
  await eventually(() => {
    if (child.exitCode !== null) throw new Error(`Alertmanager ended: ${complaints}`);
    return active().catch(() => null);
  }, "Alertmanager");
  return { url, notified, active };
}
