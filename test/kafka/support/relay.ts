import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

export const API = { produce: 0, endTransaction: 26 };

const WORKING = {
  /** New connections are cut at once. */
  refusing: false,
  /** Connections stay open, but nothing passes. */
  silent: false,
  /** The next request of this API is carried out, but its connection is cut in place of the answer. */
  loseAnswerTo: undefined,
};

/** A network in front of one of the test broker's listeners. */
export async function startRelay(port) {
  const faults = { ...WORKING };
  const server = createServer((near) => {
    if (faults.refusing) return near.resetAndDestroy();
    const far = connect(port, "127.0.0.1");
    let losing = false;
    near.on("data", (data) => {
      const isWhole = data.length > 6 && data.readInt32BE(0) === data.length - 4;
      if (isWhole && data.readInt16BE(4) === faults.loseAnswerTo)
        [losing, faults.loseAnswerTo] = [true, undefined];
      if (!faults.silent) far.write(data);
    });
    far.on("data", (data) => (losing ? near.destroy() : faults.silent || near.write(data)));
    for (const socket of [near, far]) {
      socket.setNoDelay().on("error", () => undefined);
      socket.on("close", () => [near, far].map((each) => each.destroy()));
    }
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return {
    address: `127.0.0.1:${server.address().port}`,
    /** The switches, which go back to working when the test ends. */
    faults() {
      onTestFinished(() => void Object.assign(faults, WORKING));
      return faults;
    },
  };
}
