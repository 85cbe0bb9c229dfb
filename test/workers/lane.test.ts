import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { Lane } from "../../src/workers/lane.js";
import { scratchFolder } from "../support/cli.js";

function laneWith(timeout) {
  const filename = new URL("./unreliable-worker.mjs", import.meta.url).href;
  const lane = new Lane({ filename, threads: 1, eager: true, timeout, niceness: 0 });
  onTestFinished(() => lane.close());
  return lane;
}
const run = async (lane, input, signal) => (await lane.run(() => ({ name: "refit", input }), signal)).result;

it.each([
  ["die", 60_000],
  ["hang", 5000],
])("replaces a worker that is made to %s, and finishes its task", async (fault, timeout) => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  expect(await run(laneWith(timeout), { fault, marker: join(folder.path, "once") })).toBe("done");
});

it("gives up on a task that kills every worker, and goes on with the next", async () => {
  const lane = laneWith(60_000);
  const [fatal, next] = await Promise.allSettled([run(lane, { fault: "die" }), run(lane, {})]);
  expect([fatal.status, next.value]).toEqual(["rejected", "done"]);
});

it("never prepares a queued task that is no longer wanted", async () => {
  const lane = laneWith(60_000);
  const wanted = new AbortController();
  let prepared = false;
  const first = run(lane, {});
  const second = lane.run(() => {
    prepared = true;
  }, wanted.signal);
  wanted.abort();
  await Promise.all([first, expect(second).rejects.toThrow(/abort/)]);
  expect(prepared).toBe(false);
});
