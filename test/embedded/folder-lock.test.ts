import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { expect, it, onTestFinished } from "vitest";
import { scratchFolder } from "../support/cli.js";

const AS_PID_1 = ["--user", "--map-root-user", "--pid", "--fork", "--kill-child"];
const hasNamespaces = spawnSync("unshare", [...AS_PID_1, "true"]).status === 0;

const CLAIM = `
  const { lockFolder } = await import("${new URL("../../dist/embedded/folder-lock.js", import.meta.url)}");
  globalThis.release = await lockFolder(process.argv[1]).catch((error) => console.log(error.message));
  if (globalThis.release) console.log("claimed");
  process.stdin.resume();`;

async function claimAsContainer(folder) {
  const child = spawn("unshare", [...AS_PID_1, process.execPath, "--input-type=module", "-e", CLAIM, folder]);
  const closed = once(child, "close");
  const kill = async () => {
    child.kill("SIGKILL");
    await closed;
  };
  onTestFinished(kill);
  return { said: String((await once(child.stdout, "data"))[0]).trim(), kill };
}

it.skipIf(!hasNamespaces)("containers with the same pid hold a folder one at a time", async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const first = await claimAsContainer(folder.path);
  const second = await claimAsContainer(folder.path);
  await first.kill();
  const third = await claimAsContainer(folder.path);

  expect([first.said, second.said, third.said]).toEqual([
    "claimed",
    expect.stringContaining("in use by another tailwatch (pid 1)"),
    "claimed",
  ]);
});
