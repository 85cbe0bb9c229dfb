import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { QueueFullError } from "../../src/embedded/append-queue.js";
import { EmbeddedLog } from "../../src/embedded/log.js";
import { Ring } from "../../src/embedded/ring.js";
import { partitionOpener } from "../../src/engine/open-partition.js";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { scratchFolder } from "../support/cli.js";
import { settingsOf, walk } from "../support/engine.js";
import { eventually } from "../support/service.js";

let folder: ReturnType<typeof scratchFolder>;
const logs = [];
beforeEach(() => {
  folder = scratchFolder();
});
afterEach(async () => {
  for (const log of logs.splice(0)) await log.stop();
  folder.remove();
});

async function startLog({ settings = {}, capacity = 100_000, tamper = (partition) => partition } = {}) {
  const open = partitionOpener(settingsOf(settings), inlineTaskRunner);
  const log = new EmbeddedLog({
    folder: folder.path,
    capacity,
    openPartition: (origin) => tamper(open(origin)),
  });
  const seen = { retained: [], fresh: [], batchSizes: [], errors: [] };
  log.deliveries.subscribe({
    next: ({ published, retained }) => seen[retained ? "retained" : "fresh"].push(...published),
    error: (error) => seen.errors.push(error),
  });
  log.commits.subscribe(({ ticks }) => ticks > 0 && seen.batchSizes.push(ticks));
  logs.push(log);
  await log.start();
  return { log, ...seen };
}

const late = (asset) => walk(asset, 1)[0];
const summary = (rejections) => rejections.map(({ index, reason }) => [index, reason]);

describe("the embedded log", () => {
  it("commits appends that come together as one, and gives each its own rejections", async () => {
    const { log, batchSizes } = await startLog();
    const answers = await Promise.all([
      log.append([...walk("A", 5), late("A")]),
      log.append([late("A"), ...walk("B", 3)]),
    ]);
    expect(answers.map(summary)).toEqual([[[5, "late"]], [[0, "late"]]]);
    expect(batchSizes).toEqual([10]);
  });

  it("lets other work run while it restores many assets", async () => {
    const first = await startLog();
    await first.log.append(Array.from({ length: 200 }, (_, index) => late(`A${index}`)));
    await first.log.stop();
    let restoring: ReturnType<ReturnType<typeof partitionOpener>> | undefined;
    const seen = new Set();
    const probe = () => {
      seen.add([...(restoring?.assetNames() ?? [])].length);
      if (!seen.has(200)) setImmediate(probe);
    };
    probe();
    await startLog({ tamper: (partition) => (restoring = partition) });
    expect(seen.size).toBeGreaterThan(5);
  });

  it("splits a long append over commits, and numbers its rejections from its start", async () => {
    const { log, batchSizes } = await startLog();
    const ticks = walk("A", 12_000, { step: 50 });
    expect(summary(await log.append([...ticks, ticks[0]]))).toContainEqual([12_000, "late"]);
    expect(batchSizes).toEqual([10_000, 2001]);
  });

  it("refuses an append beyond its capacity whole, and takes it once there is room", async () => {
    const { log } = await startLog({ capacity: 10 });
    const first = log.append(walk("A", 8));
    await expect(log.append(walk("B", 8))).rejects.toThrow(QueueFullError);
    await first;
    expect(await log.append(walk("B", 8))).toEqual([]);
  });

  it("commits what is waiting when it stops, and reads back events, snapshots and rejections", async () => {
    const before = await startLog();
    const answer = before.log.append([...walk("A", 60), late("A")]);
    await before.log.stop();
    expect(summary(await answer)).toEqual([[60, "late"]]);
    await expect(before.log.append([late("A")])).rejects.toThrow(/stopping/);

    const after = await startLog();
    expect(after.retained.map(({ json }) => json)).toEqual(before.fresh.map(({ json }) => json));
    const [kept, made] = [after.retained, before.fresh].map((all) =>
      all.findLast(({ event }) => event.type === "forecast"),
    );
    expect(kept.snapshot).toEqual(made.snapshot);
    expect(kept.snapshot.length).toBeGreaterThan(0);
    expect(summary(after.log.recentRejections())).toEqual([[60, "late"]]);
  });

  it("closes a quiet asset's bar by its timer", async () => {
    const { log, fresh } = await startLog({ settings: { bar: "100ms", grace: "10ms" } });
    await log.append([late("A")]);
    expect((await eventually(() => fresh[0])).event).toMatchObject({ type: "status", asset: "A" });
  });

  it("does not count the time that it kept a sender waiting as that asset's silence", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    onTestFinished(() => vi.useRealTimers());
    const pass = (milliseconds) => vi.setSystemTime(Date.now() + milliseconds);
    const { log } = await startLog({ settings: { bar: "1s" } });
    const slowAnswer = log.append([late("A")]);
    const slowly = log.commits.subscribe(() => pass(8000));
    await slowAnswer;
    slowly.unsubscribe();

    await log.append([late("B")]);
    expect(await log.append([late("A")])).toEqual([]);
    pass(8000);
    await log.append([late("C")]);
    expect(summary(await log.append([late("A")]))).toEqual([[0, "late"]]);
  });

  it("applies an append once when its retry overtakes it", async () => {
    const { log, batchSizes } = await startLog();
    const [first, retry] = await Promise.all([
      log.append(walk("A", 2), "key"),
      log.append(walk("A", 2), "key"),
    ]);
    expect([first, retry.map(({ reason }) => reason)]).toEqual([[], ["duplicate", "duplicate"]]);
    expect(batchSizes).toEqual([2]);
  });

  it("stops at a fault, and after a restart a retry carries on from the last commit", async () => {
    const ticks = walk("A", 12_000, { step: 50 });
    const failOnTheRest = (partition) => {
      const process = partition.process.bind(partition);
      partition.process = async (batch) => {
        const outcome = await process(batch);
        if (batch.inputs.length === 2000) throw new Error("broke");
        return outcome;
      };
      return partition;
    };
    const broken = await startLog({ tamper: failOnTheRest });
    await expect(broken.log.append(ticks, "key")).rejects.toThrow("broke");
    expect(broken.errors).toHaveLength(1);
    expect(broken.log.health()).toMatchObject({ ready: false, alive: false });
    await broken.log.stop();

    const { log, batchSizes } = await startLog();
    const duplicates = (await log.append(ticks, "key")).filter(({ reason }) => reason === "duplicate");
    expect([duplicates.length, batchSizes]).toEqual([10_000, [2000]]);
  });
});

describe("a ring", () => {
  it("keeps its latest records, and numbers on after a restore", () => {
    const stored = new Map();
    for (const texts of [["a", "b", "c", "d"], ["e"]]) {
      const [ring, writes] = [new Ring("recent", 3), []];
      ring.restore(stored);
      for (const text of texts) ring.add(text, writes);
      for (const { key, value } of writes) value ? stored.set(key, value) : stored.delete(key);
    }
    expect([...new Ring("recent", 3).restore(stored)].join(" ")).toBe("3,c 4,d 5,e");
  });
});
