import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { ThreadGroup } from "../../src/workers/thread-group.js";
import { scratchFolder } from "../support/cli.js";
import { eventually } from "../support/service.js";

function groupWith(timeout) {
  const filename = new URL("./unreliable-worker.mjs", import.meta.url).href;
  const group = new ThreadGroup({ filename, threads: 1, timeout, niceness: 0 });
  onTestFinished(() => group.close());
  return group;
}
const run = async (group, input, signal) =>
  (await group.run(() => ({ name: "refit", input }), signal)).result;

it.each([
  ["die", 60_000],
  ["hang", 5000],
])("replaces a worker that is made to %s, and finishes its task", async (fault, timeout) => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  expect(await run(groupWith(timeout), { fault, marker: join(folder.path, "once") })).toBe("done");
});

it("gives up on a task that kills every worker, and goes on with the next", async () => {
  const group = groupWith(60_000);
  const [fatal, next] = await Promise.allSettled([run(group, { fault: "die" }), run(group, {})]);
  expect([fatal.status, next.value]).toEqual(["rejected", "done"]);
});

it("never prepares a queued task that is no longer wanted", async () => {
  const group = groupWith(60_000);
  const wanted = new AbortController();
  let prepared = false;
  const first = run(group, {});
  const second = group.run(() => {
    prepared = true;
  }, wanted.signal);
  wanted.abort();
  await Promise.all([first, expect(second).rejects.toThrow(/abort/)]);
  expect(prepared).toBe(false);
});

it("ends a running task that is no longer wanted, and goes on with the next", async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const marker = join(folder.path, "running");
  const group = groupWith(3_600_000);
  const wanted = new AbortController();
  const endless = run(group, { fault: "hang", marker }, wanted.signal).catch((error) => error.name);
  await eventually(() => existsSync(marker));
  wanted.abort();
  expect([await endless, await run(group, {})]).toEqual(["AbortError", "done"]);
});

it("lets a worker finish loading before it ends it", async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const [filename, marker] = ["slow.mjs", "loaded"].map((name) => join(folder.path, name));
  writeFileSync(
    filename,
    `await new Promise((done) => setTimeout(done, 300));
     (await import("node:fs")).writeFileSync(${JSON.stringify(marker)}, "");
     export default () => {};`,
  );
  const group = new ThreadGroup({ filename, threads: 1, timeout: 60_000, niceness: 0 });
  group.start();
  await group.close();
  expect(existsSync(marker)).toBe(true);
});
