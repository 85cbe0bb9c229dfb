// Sends the requests that cost the most memory, within and beyond the limits, to a service with a heap of 1 GiB.
import { request } from "node:http";
import { START } from "../support/engine.js";
import { startServe } from "../support/service.js";

const SIZE = 15 * 2 ** 20;
const MOST_ASSETS = 100_000;

const filled = (open, item, close, size = SIZE) => open + item.repeat(size / item.length) + close;
const listed = (count, itemAt) => Array.from({ length: count }, (_, index) => itemAt(index)).join();
const tick = (asset, minute) => `{"asset":"${asset}","time":${START / 1000 + 60 * minute},"price":1}`;

const ticks = (body) => ["POST", "/v1/ticks", body];
const CASES = {
  "five million objects in one message": () => ticks(filled("[[", "{},", "{}]]")),
  "eight million numbers in one message": () => ticks(filled("[[", "1,", "{}]]")),
  "a million objects with keys of their own": () => ticks(`[[${listed(1_000_000, (i) => `{"k${i}":0}`)}]]`),
  "one object with a million keys": () => ticks(`{${listed(1_200_000, (i) => `"k${i}":0`)}}`),
  "nothing but brackets": () => ticks("[".repeat(SIZE)),
  "a body of 64 MiB": () => ticks(filled("[", "1,", "1]", 64 * 2 ** 20)),
  "a history of five million objects": () => ["POST", "/v1/assets/A/history", filled("[[", "{},", "{}]]")],
  "a portfolio of nothing but objects": () => [
    "PUT",
    "/v1/portfolios/p",
    filled('{"limits":[', "{},", "{}]}", 1e6),
  ],
  "350,000 late ticks": () => ticks(`[${listed(350_000, (i) => tick("A", -i))}]`),
  "more new assets than there is room for": () =>
    ticks(`[${listed(MOST_ASSETS + 10_000, (i) => tick(i, 0))}]`),
  "a bar for each of them": () => ticks(`[${listed(MOST_ASSETS, (i) => tick(i, 1))}]`),
  "the list of them all": () => ["GET", "/v1/assets?sparkline=true", undefined],
};

const service = await startServe({
  env: { NODE_OPTIONS: "--max-old-space-size=1024" },
});

/** Unlike `fetch`, it waits for as long as the answer takes. */
function statusOf([method, path, body]) {
  return new Promise((resolve) => {
    const sending = request(service.url + path, { method, agent: false }, (answer) =>
      answer.resume().on("close", () => resolve(answer.statusCode)),
    );
    sending.on("error", (error) => resolve(error.message)).end(body);
  });
}

async function report(name, statuses) {
  const used = await service.metric("nodejs_heap_size_used_bytes").catch(() => undefined);
  if (used === undefined)
    throw new Error(`the service ended after ${name}:\n${service.output().slice(-2000)}`);
  console.log(`${name}: ${[...new Set(statuses)].join(", ")}; heap ${Math.round(used / 2 ** 20)} MiB`);
}

try {
  const padded = ticks(Buffer.from(filled(`${tick("A", 0).slice(0, -1)},"note":"€`, "x", '"}')));
  await report(
    "80 padded bodies at once",
    await Promise.all(Array.from({ length: 80 }, () => statusOf(padded))),
  );
  for (const [name, make] of Object.entries(CASES)) await report(name, [await statusOf(make())]);
} finally {
  await service.kill();
}
