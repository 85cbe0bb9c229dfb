import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, it } from "vitest";
import { runTask } from "../../src/engine/tasks.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition, walk } from "../support/engine.js";

it("a live batch waits for no simulation, and none is spent on a bar that is superseded", async () => {
  const queue = [];
  const runner = {
    run: (name, prepare) => new Promise((resolve) => queue.push(() => resolve(runTask(name, prepare())))),
  };
  const settings = { horizons: [5], paths: 1000 };
  const service = new StoredPartition(settings, runner);
  const ticks = walk("A", 62);
  const now = START + 62 * MINUTE;
  await service.process(ticks.slice(0, 40), { now, caughtUp: false });
  expect([queue.length, service.events("forecast").at(-1).horizons]).toEqual([0, []]);
  for (const tick of ticks.slice(40, 61)) await service.process([tick], { now, caughtUp: true });
  expect(queue).toHaveLength(1);

  queue.pop()();
  await nextTurn();
  const { seq, asOf, horizons } = eventsIn(await replayed([ticks.slice(0, 60)], settings), "forecast").at(-1);
  expect(await service.wake(service.partition.nextDeadline())).toEqual([
    { type: "horizons", asset: "A", seq, asOf, horizons },
  ]);
  expect(queue).toEqual([]);
  await service.process([ticks[61]], { now, caughtUp: true });
  expect(service.events("forecast").at(-1)).toMatchObject({ seq: seq + 1, horizons, horizonsAsOf: asOf });
});
