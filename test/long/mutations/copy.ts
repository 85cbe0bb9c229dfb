import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { text } from "node:stream/consumers";
import { stripVTControlCharacters } from "node:util";
import { buildSync } from "esbuild";
import { AS_JAVASCRIPT, withSwitches } from "./sites.js";

const LEFT_OUT = [".git", "node_modules", "dist", "data"];

const VITEST_CONFIG = `export default { test: {
  setupFiles: ["test/support/setup.ts"], testTimeout: 900000, hookTimeout: 900000, pool: "threads", bail: 1,
  cache: false, server: { deps: { external: [/checkout\\/(src|test)\\/.*(?<!\\.test)\\.js$/] } },
} };`;

/** A built copy of the checkout with the mutations in it, all switched off. It has no market data beside it. */
export class MutatedCopy {
  scratch = mkdtempSync(join(tmpdir(), "tailwatch-mutations-"));
  root = join(this.scratch, "checkout");
  running = new Set();

  build() {
    const { root } = this;
    mkdirSync(join(this.scratch, "tmp"));
    for (const name of readdirSync(".").filter((name) => !LEFT_OUT.includes(name)))
      cpSync(name, join(root, name), { recursive: true });
    symlinkSync(join(process.cwd(), "node_modules"), join(root, "node_modules"));
    execFileSync(process.execPath, ["scripts/build.mjs"], { cwd: root });
    // Compiled once and loaded by Node itself, which halves the start of every run.
    const entryPoints = ["src/**/*.ts", "test/**/*.ts"];
    buildSync({
      ...AS_JAVASCRIPT,
      entryPoints,
      absWorkingDir: root,
      outdir: ".",
      outbase: ".",
      logLevel: "error",
    });
    writeFileSync(join(root, "vitest.config.ts"), VITEST_CONFIG);
  }

  /** Puts in the switches of these mutations and no others. */
  install(codeByFile, mutations) {
    for (const [file, original] of codeByFile) {
      const own = mutations.filter((mutation) => mutation.file === file);
      const path = relative(dirname(file), "test/long/mutations/switch.mjs");
      const code = `import { compared, isMutated, replaced } from "${path}";\n${withSwitches(original, own)}`;
      for (const folder of ["src", "dist"])
        writeFileSync(join(this.root, file.replace(/^src(.*)ts$/, `${folder}$1js`)), code);
    }
  }

  /** Runs a test file up to its first failure: "passed", "failed" or, after `limit` seconds, "hung". */
  async test(file, env, limit) {
    const started = performance.now();
    const vitest = [process.execPath, "node_modules/vitest/vitest.mjs", "run", file.replace(/ts$/, "js")];
    // `timeout` makes a process group, so that the services that a failed test leaves behind go with it.
    const child = spawn("timeout", ["--signal=KILL", String(limit), ...vitest], {
      cwd: this.root,
      env: { ...process.env, CI: "", TMPDIR: join(this.scratch, "tmp"), ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    this.running.add(child);
    const output = Promise.all([text(child.stdout), text(child.stderr)]);
    const [code] = await once(child, "exit");
    this.stop(child);
    const seconds = (performance.now() - started) / 1000;
    return {
      verdict: code === 0 ? "passed" : seconds >= limit ? "hung" : "failed",
      seconds,
      output: stripVTControlCharacters((await output).join("\n")),
    };
  }

  stop(child) {
    if (!this.running.delete(child)) return;
    try {
      process.kill(-child.pid, "SIGKILL");
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }

  remove() {
    for (const child of this.running) this.stop(child);
    rmSync(this.scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}
