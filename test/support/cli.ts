import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

export const cliPath = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

/** Starts the built executable with its standard input open. It is killed if this process ends first. */
export function startCli(args, env = {}) {
  const child = spawn(process.execPath, [cliPath, ...args], { env: { ...process.env, ...env } });
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]).then(
    ([stdout, stderr, [code]]) => {
      process.off("exit", kill);
      return { stdout, stderr, code };
    },
  );
  return { child, ended };
}

/** Runs the built executable to its end. */
export function runCli(args, env = {}) {
  const { child, ended } = startCli(args, env);
  child.stdin.end();
  return ended;
}

export const parseLines = (lines) =>
  lines
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** An empty folder with a `remove` to call when done. */
export function scratchFolder() {
  const path = mkdtempSync(join(tmpdir(), "tailwatch-test-"));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}
