import { realpathSync } from "node:fs";
import { join } from "node:path";
import { open } from "lmdb";
import { InputError } from "../input-error.js";

/** File locks belong to a process, so they cannot tell two logs of one process apart. */
const heldHere = new Set<string>();

/**
 * Claims a folder and returns the way to let it go. The claim is a read transaction on an empty LMDB
 * file. LMDB backs each reader with a kernel file lock, which ends with the process however it dies, so
 * neither `kill -9` nor a reused pid leaves the folder locked.
 */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const path = join(realpathSync(folder), "owner.mdb");
  const inUse = (owner: string): InputError =>
    new InputError(`the data folder ${folder} is in use by ${owner}; stop it or choose another --data-dir`);
  if (heldHere.has(path)) throw inUse("this process");

  const database = open({ path, noSubdir: true, overlappingSync: false });
  const readers = (): number[] => {
    database.readerCheck();
    return [...database.readerList().matchAll(/^\s*(\d+) /gm)].map((row) => Number(row[1]));
  };
  // Look for a holder before claiming: one in another container may have our pid, and LMDB would then stall.
  const [holder] = readers();
  const claim = holder === undefined ? database.useReadTransaction() : undefined;
  const release = async (): Promise<void> => {
    claim?.done();
    await database.close();
    heldHere.delete(path);
  };
  heldHere.add(path);

  const other = holder ?? readers().find((pid) => pid !== process.pid);
  if (other === undefined) return release;
  await release();
  throw inUse(`another tailwatch (pid ${other})`);
}
