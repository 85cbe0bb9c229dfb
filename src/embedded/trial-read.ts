import { execFile } from "node:child_process";
import { createRequire } from "node:module";

const READ_EVERYTHING = `
  const [library, path] = process.argv.slice(1);
  try {
    const options = { path, readOnly: true, noSubdir: true, encoding: "binary", keyEncoding: "binary" };
    const database = require(library).open(options);
    let found = 0;
    for (const _ of database.getRange()) found++;
    const { entryCount } = database.getStats();
    if (found !== entryCount) console.log("only " + found + " of its " + entryCount + " records can be read");
  } catch (error) {
    console.log(error.message);
  }
  process.exit(0);
`;

/**
 * Returns what is wrong with an LMDB file's pages, or null. LMDB crashes on a truncated or corrupt file, so
 * the file is first read in a child process.
 */
export function trialRead(path: string): Promise<string | null> {
  const library = createRequire(import.meta.url).resolve("lmdb");
  const env = { ...process.env, NODE_OPTIONS: "" };
  return new Promise((resolve, reject) => {
    execFile(process.execPath, ["-e", READ_EVERYTHING, library, path], { env }, (error, complaint) => {
      if (error?.signal) resolve("its pages cannot be read");
      else if (error) reject(error);
      else resolve(complaint.trim() || null);
    });
  });
}
