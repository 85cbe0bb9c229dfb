import { Writable } from "node:stream";
import { describe, expect, it } from "vitest";
import { chunksOf, textFrame } from "../../src/server/stream/frames.js";
import { SendQueue } from "../../src/server/stream/send-queue.js";
import { entryOf } from "../../src/server/view/event-history.js";
import { alert, deliveryOf, forecast, range } from "./events.js";

/** A send queue whose socket is already full, and takes one write for each `readOnce`. */
function congestedQueue() {
  let [text, finishWrite] = ["", () => {}];
  const socket = new Writable({
    highWaterMark: 1,
    write(frames, _, done) {
      text += frames.toString("latin1");
      finishWrite = done;
    },
  });
  const sendQueue = new SendQueue(socket, {
    allowance: () => 1000,
    onConflated() {},
    onOverflow: expect.unreachable,
  });
  socket.write(Buffer.alloc(1000));
  return {
    send(...events) {
      const entries = deliveryOf(events).published.map(entryOf);
      for (const chunk of chunksOf(entries, ({ json }) => textFrame(json))) sendQueue.sendLive(chunk);
    },
    readOnce: () => finishWrite(),
    seen: () =>
      [...text.matchAll(/"type":"(\w+)"[^}]*?"asset":"(\w+)","seq":(\d+)/g)].map((found) =>
        found.slice(1).join(" "),
      ),
  };
}

describe("a congested send queue", () => {
  it("gives every asset its turn, although each bar brings more than the client reads", () => {
    const { send, readOnce, seen } = congestedQueue();
    const assets = range(1, 6).map((index) => `A${index}`);
    for (const seq of range(1, 6)) {
      send(...assets.map((asset) => forecast(asset, seq, { padding: "x".repeat(40_000) })));
      readOnce();
    }
    expect(new Set(seen().map((event) => event.split(" ")[1]))).toEqual(new Set(assets));
  });

  it("never lets a newer forecast pass an older alert, which a resume from that forecast would lose", () => {
    const { send, readOnce, seen } = congestedQueue();
    send(forecast("A", 1), forecast("B", 1), alert("A", 1), forecast("A", 2), forecast("B", 2));
    readOnce();
    expect(seen()).toEqual(["forecast B 2", "alert A 1", "forecast A 2"]);
  });
});
