import { execFile } from "node:child_process";
import { createRequire } from "node:module";

/** A positive code is the operating system's, such as for a lack of memory, and says nothing of the file. */
const READ_EVERYTHING = `
  const [library, path] = process.argv.slice(1);
  const { open } = require(library);
  try {
    const database = open({ path, readOnly: true, noSubdir: true, encoding: "binary", keyEncoding: "binary" });
    let found = 0;
    for (const _ of database.getRange()) found++;
    const { entryCount } = database.getStats();
    if (found !== entryCount) console.log("only " + found + " of its " + entryCount + " records can be read");
  } catch (error) {
    console.log(error.message);
    if (error.code > 0) process.exit(1);
  }
  process.exit(0);
`;

/** What a bad page does to LMDB. Any other signal came from outside. */
const CRASHES: ReadonlySet<string> = new Set(["SIGSEGV", "SIGBUS", "SIGABRT", "SIGFPE", "SIGILL", "SIGTRAP"]);

/**
 * Returns what is wrong with an LMDB file's pages, or null. LMDB crashes on a truncated or corrupt file, so
 * the file is first read in a child process. Throws if the check could not be finished.
 */
export function trialRead(path: string): Promise<string | null> {
  const library = createRequire(import.meta.url).resolve("lmdb");
  const env = { ...process.env, NODE_OPTIONS: "" };
  return new Promise((resolve, reject) => {
    execFile(process.execPath, ["-e", READ_EVERYTHING, library, path], { env }, (error, complaint, log) => {
      if (error === null) return resolve(complaint.trim() || null);
      if (CRASHES.has(error.signal ?? "") && !/out of memory|bad_alloc|pthread_create|uv_thread/i.test(log))
        return resolve("its pages cannot be read");
      const cause = error.signal
        ? `was ended by ${error.signal}`
        : `failed (${complaint.trim() || error.code})`;
      reject(new Error(`the process that checks the store ${cause}. No damage was found; try again`));
    });
  });
}
