import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
} from "node:fs";
import { join } from "node:path";
import { open, type RootDatabase } from "lmdb";
import { InputError, messageOf } from "../input-error.js";
import { crc32c } from "../numerics/crc32c.js";
import { lockFolder } from "./folder-lock.js";
import { trialRead } from "./trial-read.js";

/** The version of the store's sections, keys and checksums. The engine versions its own records. */
const FORMAT_VERSION = 1;
/** Its value is plain decimal text in every version. */
const FORMAT_KEY = Buffer.from("format");
const CHECKSUM_BYTES = 4;
const LEAST_FREE_BYTES = 256 * 1024;

const SECTION_CODES = { state: 1, latest: 2, recent: 3, rejected: 4, retries: 5 } as const;
export type Section = keyof typeof SECTION_CODES;

export type Sections = Readonly<Record<Section, ReadonlyMap<string, Buffer>>>;

export interface Write {
  readonly section: Section;
  readonly key: string;
  /** Null deletes the key. */
  readonly value: Uint8Array | null;
}

type Database = RootDatabase<Buffer, Buffer>;

/** Checksummed records in one LMDB file, for one process at a time. */
export class Store {
  private constructor(
    private readonly path: string,
    private readonly database: Database,
    private readonly unlock: () => Promise<void>,
  ) {}

  static async open(folder: string): Promise<Store> {
    const path = join(folder, "store.mdb");
    let unlock: (() => Promise<void>) | undefined;
    try {
      mkdirSync(folder, { recursive: true });
      checkRoom(folder);
      unlock = await lockFolder(folder);
      if (existsSync(path)) await checkPages(path);
      else await create(folder, path);
      return new Store(path, await openKnownFormat(path), unlock);
    } catch (error) {
      await unlock?.();
      if (error instanceof InputError) throw error;
      throw new InputError(`cannot open the data folder ${folder}: ${messageOf(error)}`);
    }
  }

  /** Every record, in the order of the keys. */
  read(): Sections {
    const sections = {
      state: new Map(),
      latest: new Map(),
      recent: new Map(),
      rejected: new Map(),
      retries: new Map(),
    };
    const byCode = new Map<number | undefined, Map<string, Buffer>>(
      Object.entries(SECTION_CODES).map(([section, code]) => [code, sections[section as Section]]),
    );
    for (const { key, value } of this.database.getRange()) {
      if (FORMAT_KEY.equals(key)) continue;
      const content = value.subarray(CHECKSUM_BYTES);
      const section = byCode.get(key[0]);
      if (!section || value.length < CHECKSUM_BYTES || value.readInt32LE() !== checksum(key, content)) {
        throw damaged(this.path, "a record does not match its checksum");
      }
      section.set(key.toString("utf16le", 1), content);
    }
    return sections;
  }

  /**
   * All or nothing, and on the disk when it returns. The next batch could not start any sooner if this were
   * asynchronous, and lmdb would then print its failures instead of throwing them.
   */
  commit(writes: readonly Write[]): void {
    if (writes.length === 0) return;
    const records = writes.map(encode);
    try {
      this.database.transactionSync(() => {
        for (const { key, value } of records) {
          if (value) this.database.putSync(key, value);
          else this.database.removeSync(key);
        }
      });
    } catch (error) {
      throw new InputError(
        `cannot write to ${this.path}: ${messageOf(error).split(":")[0]}. Is the disk full? ` +
          "All that was acknowledged is safe; make room and start again",
      );
    }
  }

  async close(): Promise<void> {
    await this.database.close();
    await this.unlock();
  }
}

function encode({ section, key: name, value }: Write): { key: Buffer; value: Buffer | null } {
  // UTF-16 keeps every JavaScript string apart; UTF-8 would merge lone surrogates.
  const key = Buffer.allocUnsafe(1 + 2 * name.length);
  key[0] = SECTION_CODES[section];
  key.write(name, 1, "utf16le");
  if (value === null) return { key, value };
  const checked = Buffer.allocUnsafe(CHECKSUM_BYTES + value.length);
  checked.writeInt32LE(checksum(key, value));
  checked.set(value, CHECKSUM_BYTES);
  return { key, value: checked };
}

function checksum(key: Uint8Array, value: Uint8Array): number {
  return crc32c(key) ^ crc32c(value);
}

function openDatabase(path: string): Database {
  // Without overlappingSync a commit returns only after its flush.
  return open({
    path,
    noSubdir: true,
    encoding: "binary",
    keyEncoding: "binary",
    overlappingSync: false,
  });
}

/** Made under another name, so that a store without a format version is always a damaged one. */
async function create(folder: string, path: string): Promise<void> {
  const draft = `${path}.new`;
  rmSync(draft, { force: true });
  const database = openDatabase(draft);
  database.putSync(FORMAT_KEY, Buffer.from(String(FORMAT_VERSION)));
  await database.close();
  rmSync(`${draft}-lock`, { force: true });
  renameSync(draft, path);
  if (process.platform === "win32") return;
  const entry = openSync(folder, "r");
  fsyncSync(entry);
  closeSync(entry);
}

/** LMDB maps its lock files into memory, and touching one that the disk has no room for kills the process. */
function checkRoom(folder: string): void {
  const { bavail, bsize, blocks } = statfsSync(folder);
  if (blocks > 0 && bavail * bsize < LEAST_FREE_BYTES) {
    throw new InputError(`the disk that holds ${folder} is full; make room and start again`);
  }
}

async function checkPages(path: string): Promise<void> {
  const fault = statSync(path).size === 0 ? "it is empty" : await trialRead(path);
  if (fault !== null) throw damaged(path, fault);
}

async function openKnownFormat(path: string): Promise<Database> {
  const database = openDatabase(path);
  const version = Number(database.get(FORMAT_KEY)?.toString());
  if (version === FORMAT_VERSION) return database;
  await database.close();
  if (!(version > FORMAT_VERSION)) throw damaged(path, "it has no format version");
  throw new InputError(
    `${path} has store format ${version}, and this Tailwatch reads format ${FORMAT_VERSION}: ` +
      "run the newer release that wrote it",
  );
}

function damaged(path: string, fault: string): InputError {
  return new InputError(
    `the store ${path} is damaged: ${fault}. It was left as it is; restore a backup, or move it away to start afresh`,
  );
}
