import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { RECORDING, replayAsText } from "./recorded-replay.js";

/** Another machine's last digits can stop a fit's search a step sooner or later. */
const isClose = (ours, recorded) => Math.abs(ours - recorded) <= 1e-4 * Math.abs(recorded) + 1e-9;

function agree(line, recorded = "") {
  const [ours, theirs] = [line.split(" "), recorded.split(" ")];
  return (
    ours.length === theirs.length &&
    ours.every((word, index) => word === theirs[index] || isClose(Number(word), Number(theirs[index])))
  );
}

it("the replay gives what was recorded (if it should not, run `npm run record:replay` and explain)", async () => {
  const recorded = readFileSync(RECORDING, "utf8").split(/\r?\n/);
  const lines = (await replayAsText()).split("\n");
  // Lines that agree take the recorded digits, so that a failure shows only what moved.
  expect(lines.map((line, index) => (agree(line, recorded[index]) ? recorded[index] : line))).toEqual(
    recorded,
  );
});
