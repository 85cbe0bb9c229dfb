import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { eventually, httpClient } from "./service.js";

/** Runs `demo` from the given executable until the test ends, and finds it by the URL that it prints. */
export async function startDemo(executable, options = {}) {
  const child = spawn(executable, ["demo", "--port", "0"], { ...options, stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (output[name] += text));
  const exited = once(child, "close").then(([code]) => code);
  const stop = () => {
    child.kill("SIGINT");
    return exited;
  };
  onTestFinished(stop);
  const url = await eventually(() => {
    if (child.exitCode !== null) throw new Error(`demo ended with code ${child.exitCode}:\n${output.stderr}`);
    return /http:\S+/.exec(output.stdout)?.[0];
  }, "the demo's URL");
  return { ...httpClient(url), url, output, stop };
}
