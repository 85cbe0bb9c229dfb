import { expect, it } from "vitest";
import { eventRecord } from "../../src/kafka/records.js";
import { View } from "../../src/server/view/view.js";
import { alert, deliveryOf, forecast, range } from "../server/events.js";

it("a resume from a forecast that outlasts compaction gets every alert since", () => {
  const events = range(1, 40).flatMap((seq) => [
    forecast("A", seq),
    alert("A", seq, seq % 2 ? "firing" : "resolved"),
  ]);
  const keys = events.map((event) => eventRecord({ event }, Buffer.alloc(0), 0, 7).key);
  const compacted = events.filter((_, place) => keys.lastIndexOf(keys[place]) === place);
  const view = new View({ events: 1000, memoryBytes: 1e9 });
  view.apply(deliveryOf(compacted, true));

  const missed = view.assets.get("A").since(34);
  expect(missed.map(({ json }) => JSON.parse(json))).toEqual(events.slice(-13));
  expect(view.firingAlerts.size).toBe(0);
});
