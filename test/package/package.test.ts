import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parseLines, scratchFolder } from "../support/cli.js";
import { startDemo } from "../support/demo.js";
import { eventually } from "../support/service.js";

const root = fileURLToPath(new URL("../../", import.meta.url));
const INSTALL_MS = 600_000;

// What `npm test` tells its scripts about this project must not reach the installs.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle)_|^npm_config_local_prefix$/.test(name),
  ),
);
const run = async (cwd, program, ...args) => {
  const { stdout } = await promisify(execFile)(program, args, { cwd, env, maxBuffer: 2 ** 26 }).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    },
  );
  return stdout;
};

describe("the package", () => {
  const scratch = scratchFolder();
  // Packing rebuilds dist/, so it is done in a copy, away from the other tests.
  const copy = join(scratch.path, "checkout");
  const sources = new Map([["a git URL", `git+${pathToFileURL(copy)}`]]);

  beforeAll(async () => {
    const files = await run(root, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
    for (const file of files.split("\0")) {
      if (file !== "" && existsSync(join(root, file))) cpSync(join(root, file), join(copy, file));
    }
    const author = [
      "-c",
      "user.name=Test",
      "-c",
      "user.email=test@example.com",
      "-c",
      "commit.gpgsign=false",
    ];
    await run(copy, "git", "init", "--quiet");
    await run(copy, "git", "add", "--all");
    await run(copy, "git", ...author, "commit", "--quiet", "--message", "The working tree");
    symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
    sources.set("a tarball", join(copy, (await run(copy, "npm", "pack", "--silent")).trim()));
  });
  afterAll(scratch.remove);

  describe.each(["a tarball", "a git URL"])("installed from %s", (source) => {
    const project = join(scratch.path, source.replaceAll(" ", "-"));
    const tailwatch = join(project, "node_modules/.bin/tailwatch");

    beforeAll(async () => {
      mkdirSync(project);
      writeFileSync(join(project, "package.json"), '{"type": "module", "private": true}');
      await run(
        project,
        "npm",
        "install",
        "--prefer-offline",
        "--no-audit",
        "--no-fund",
        sources.get(source),
      );
    }, INSTALL_MS);

    it("runs the demo, with its workers and its dashboard", async () => {
      const demo = await startDemo(tailwatch, { cwd: project });
      const isLive = async () => (await demo.get("/v1/assets/INDEX.SIM")).body.status === "live";
      await eventually(isLive, "a fit from a worker");

      const files = [...(await demo.get("/")).body.matchAll(/(?:src|href)="([^"]+)"/g)].map(
        ([, file]) => file,
      );
      expect(files).toContain("app.js");
      for (const file of files) expect((await demo.get(`/${file}`)).status, file).toBe(200);
      expect(await demo.stop()).toBe(0);
    });

    it("replays a file", async () => {
      writeFileSync(
        join(project, "prices.csv"),
        await run(project, tailwatch, "simulate", "--bars", "300", "--seed", "1"),
      );
      const events = parseLines(await run(project, tailwatch, "replay", "prices.csv"));

      expect(events.findLast(({ type }) => type === "forecast")).toMatchObject({
        status: "live",
        paramsVersion: 1,
      });
    });

    it("type-checks and runs a program that uses the library and the client", async () => {
      cpSync(join(root, "test/package/program.ts"), join(project, "program.ts"));
      const options = ["--strict", "--module", "nodenext", "--target", "es2023"];
      await run(
        project,
        process.execPath,
        join(root, "node_modules/typescript/bin/tsc"),
        ...options,
        "program.ts",
      );

      // That it ends at all shows that importing the library starts nothing.
      expect(JSON.parse(await run(project, process.execPath, "program.js"))).toEqual({
        isLoss: true,
        functions: ["function", "function"],
        positions: [],
      });
    });
  });
});
