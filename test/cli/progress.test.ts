import { afterEach, expect, it, vi } from "vitest";
import { showProgress } from "../../src/cli/progress.js";

afterEach(() => vi.restoreAllMocks());

it("draws every step that begins, within the terminal's width, and skips counts that come too fast", () => {
  const written = [];
  const terminal = { isTTY: true, columns: 12, write: (text) => written.push(text) };
  vi.spyOn(process, "stderr", "get").mockReturnValue(terminal);
  vi.spyOn(Date, "now").mockReturnValue(1e12);
  const progress = showProgress();
  progress.update("1%");
  progress.update("2%");
  progress.begin("Testing the forecasts");
  progress.done();
  expect(written).toEqual(["1%", "Testing the", ""].map((text) => `\r\x1b[K${text}`));
});
