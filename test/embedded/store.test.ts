import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { open } from "lmdb";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { Store } from "../../src/embedded/store.js";
import { seededRandom } from "../../src/numerics/random.js";
import { scratchFolder } from "../support/cli.js";

let folder: ReturnType<typeof scratchFolder>;
let file: string;
beforeEach(() => {
  folder = scratchFolder();
  file = join(folder.path, "store.mdb");
});
afterEach(() => folder.remove());

const record = (key, text) => ({ section: "state", key, value: text === null ? null : Buffer.from(text) });

async function write(...writes) {
  const store = await Store.open(folder.path);
  store.commit(writes);
  await store.close();
}

async function readState() {
  const store = await Store.open(folder.path);
  try {
    return new Map([...(await store.read()).state].map(([key, value]) => [key, value.toString()]));
  } finally {
    await store.close();
  }
}

describe("the store", () => {
  it("gives back the last value of each key, however odd the key", async () => {
    const keys = [
      "__proto__",
      "BTC/USD",
      "a\0b",
      "\ud800",
      "\ud801",
      "€".repeat(300),
      "x".repeat(988),
      "x".repeat(989),
      `${"x".repeat(5000)}y`,
      `${"x".repeat(5000)}z`,
      "format",
    ];
    await write(...keys.map((key) => record(key, "old")), record("gone", "soon"));
    await write(...keys.map((key, index) => record(key, `new ${index}`)), record("gone", null));
    expect(await readState()).toEqual(new Map(keys.map((key, index) => [key, `new ${index}`])));
  });

  it("refuses a folder that this process already has open, and opens it once that is closed", async () => {
    const first = await Store.open(folder.path);
    await expect(Store.open(folder.path)).rejects.toThrow(/is in use by this process/);
    await first.close();
    expect((await readState()).size).toBe(0);
  });

  it("refuses a newer format by its number", async () => {
    await write(record("key", "value"));
    const database = open({ path: file, noSubdir: true, encoding: "binary", keyEncoding: "binary" });
    database.putSync(Buffer.from("format"), Buffer.from("2"));
    await database.close();
    await expect(readState()).rejects.toThrow(/has store format 2, and this Tailwatch reads format 1/);
  });

  it("names the folder when a file stands in its place", async () => {
    writeFileSync(file, "");
    await expect(Store.open(file)).rejects.toThrow(/cannot open the data folder .*store\.mdb/);
  });

  it.skipIf(process.platform === "win32")(
    "does not call a store damaged when its check is killed",
    async () => {
      await write(record("key", "value"));
      const { execPath } = process;
      process.execPath = join(folder.path, "killed");
      writeFileSync(process.execPath, "#!/bin/sh\nkill -9 $$\n", { mode: 0o755 });
      const outcome = await readState().catch((error) => error.message);
      process.execPath = execPath;
      expect(outcome).toMatch(/was ended by SIGKILL\. No damage was found/);
      expect((await readState()).get("key")).toBe("value");
    },
  );

  it.skipIf(process.platform === "win32")("names a file that this user may not read", async () => {
    await write(record("key", "value"));
    for (const name of [".", ...readdirSync(folder.path)]) chmodSync(join(folder.path, name), 0o777);
    chmodSync(file, 0);
    // Root may read anything, so the process that opens the store gives that up first.
    const script = `const { Store } = await import(process.argv[1]);
      if (process.getuid() === 0) process.setuid(65534);
      await Store.open(process.argv[2]).catch((error) => console.log(error.message));`;
    const built = new URL("../../dist/embedded/store.js", import.meta.url).href;
    const said = execFileSync(process.execPath, ["--input-type=module", "-e", script, built, folder.path]);
    expect(said.toString()).toMatch(/^this user may not read and write .*store\.mdb \(EACCES\)/);
  });

  const random = seededRandom(1);
  const noise = (length) => Buffer.from(Array.from({ length }, () => 256 * random()));
  it.each([
    ["emptied", () => Buffer.alloc(0)],
    ["cut in half", (bytes) => bytes.subarray(0, bytes.length / 2)],
    ["replaced by noise", (bytes) => noise(bytes.length)],
    ["zeroed in the middle", (bytes) => bytes.fill(0, bytes.length / 2, bytes.length / 2 + 32_768)],
    [
      "changed in one byte",
      (bytes) => bytes.fill("X", bytes.indexOf("value 700"), bytes.indexOf("value 700") + 1),
    ],
  ])("says that a file %s is damaged, and leaves it as it is", async (_, damage) => {
    await write(
      ...Array.from({ length: 1000 }, (_, index) => record(`key ${index}`, `value ${index}`.padEnd(200))),
    );
    const damaged = damage(readFileSync(file));
    writeFileSync(file, damaged);
    await expect(readState()).rejects.toThrow(/store\.mdb is damaged/);
    expect(readFileSync(file).equals(damaged)).toBe(true);
  });
});
