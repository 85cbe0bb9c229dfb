import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { open, type RootDatabase } from "lmdb";
import { InputError, messageOf } from "../input-error.js";
import { lockFolder } from "./folder-lock.js";
import { decodeRecord, encodeRecord, type StoredRecord } from "./records.js";
import { trialRead } from "./trial-read.js";

/** The version of the store's sections, keys and checksums. The engine versions its own records. */
const FORMAT_VERSION = 1;
/** Its value is plain decimal text in every version. */
const FORMAT_KEY = Buffer.from("format");
const STORE_FILE = "store.mdb";
/** The note that holds the wall time of the last commit. */
const COMMITTED_AT = "committedAt";
/** How long after that time a commit may still change the file. */
const COMMIT_MS = 1000;
const READ_AT_ONCE = 2000;
const LEAST_FREE_BYTES = 256 * 1024;

const SECTION_CODES = { state: 1, latest: 2, recent: 3, rejected: 4, retries: 5, notes: 6 };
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
    /** When the file system last changed the file, before it was opened. */
    private readonly changedAt: number,
  ) {}

  static async open(folder: string): Promise<Store> {
    const path = join(folder, STORE_FILE);
    let unlock: (() => Promise<void>) | undefined;
    try {
      mkdirSync(folder, { recursive: true });
      checkRoom(folder);
      checkAccess(folder);
      unlock = await lockFolder(folder);
      if (existsSync(path)) await checkPages(path);
      else await create(folder, path);
      const { ctimeMs } = statSync(path);
      return new Store(path, await openKnownFormat(path), unlock, ctimeMs);
    } catch (error) {
      await unlock?.();
      if (error instanceof InputError) throw error;
      throw new InputError(`cannot open the data folder ${folder}: ${messageOf(error)}`);
    }
  }

  /**
   * Copies the store in `folder`, as of its last commit, to a new file. A service may be running on it, since
   * LMDB gives a reader in another process a view that no later commit changes.
   */
  static async backUp(folder: string, target: string): Promise<void> {
    const path = join(folder, STORE_FILE);
    if (!existsSync(path)) throw new InputError(`there is no store in ${folder}`);
    if (existsSync(target)) throw new InputError(`${target} exists already; choose another name`);
    let drafts: string | undefined;
    try {
      drafts = mkdtempSync(`${target}.part-`);
      const draft = join(drafts, STORE_FILE);
      checkAccess(folder);
      await checkPages(path);
      const source = open({ path, noSubdir: true, readOnly: true, overlappingSync: false });
      await source.backup(draft, true).finally(() => source.close());
      const copy = new Store(draft, await openKnownFormat(draft), async () => {}, 0);
      await copy.scan(() => {}).finally(() => copy.close());
      flush(draft);
      renameSync(draft, target);
      flushFolder(dirname(target));
    } catch (error) {
      throw new InputError(`cannot back up ${path} to ${target}: ${messageOf(error)}`);
    } finally {
      if (drafts !== undefined) rmSync(drafts, { recursive: true, force: true });
    }
  }

  /** Every record, in the order of the keys. Commit nothing meanwhile. */
  async read(): Promise<Sections> {
    const sections = Object.keys(SECTION_CODES).map(
      (section) => [section, new Map<string, Buffer>()] as const,
    );
    const byCode = new Map(
      sections.map(([section, records]) => [SECTION_CODES[section as Section], records]),
    );
    await this.scan(({ code, name, content }) => {
      const records = byCode.get(code);
      if (records === undefined) throw damaged(this.path, "a record belongs to no section");
      records.set(name, content);
    });
    return Object.fromEntries(sections) as Record<Section, Map<string, Buffer>>;
  }

  /** Whether the file was put in place after its last commit, as a backup is, so that later commits may be lost. */
  wasCopied({ notes }: Sections): boolean {
    const committedAt = notes.get(COMMITTED_AT);
    return committedAt !== undefined && this.changedAt > Number(committedAt.toString()) + COMMIT_MS;
  }

  /** The first records of a section whose keys follow `name`. */
  readAfter(section: Section, name: string, limit: number): StoredRecord[] {
    const code = SECTION_CODES[section];
    const range = this.database.getRange({
      start: encodeRecord(code, `${name}\0`, null).key,
      end: Buffer.of(code + 1),
      limit,
    });
    return Array.from(range, ({ key, value }) => decodeRecord(key, value)).filter(
      (record) => record !== null,
    );
  }

  /**
   * All or nothing, and on the disk when it returns. The next batch could not start any sooner if this were
   * asynchronous, and lmdb would then print its failures instead of throwing them.
   */
  commit(writes: readonly Write[]): void {
    if (writes.length === 0) return;
    const records = writes.map(({ section, key, value }) => encodeRecord(SECTION_CODES[section], key, value));
    try {
      this.database.transactionSync(() => {
        for (const { key, value } of records) {
          if (value) this.database.putSync(key, value);
          else this.database.removeSync(key);
        }
        const stamp = encodeRecord(SECTION_CODES.notes, COMMITTED_AT, Buffer.from(String(Date.now())));
        this.database.putSync(stamp.key, stamp.value!);
      });
    } catch (error) {
      // A positive code is the operating system's. Any other fault is not the disk's.
      const isDisk = Number((error as { code?: unknown }).code) > 0;
      const cause = isDisk ? `${messageOf(error).split(":")[0]}. Is the disk full?` : `${messageOf(error)}.`;
      throw new InputError(
        `cannot write to ${this.path}: ${cause} All that was acknowledged is safe` +
          (isDisk ? "; make room and start again" : ""),
      );
    }
  }

  async close(): Promise<void> {
    await this.database.close();
    await this.unlock();
  }

  /** Checks and visits each record. It pauses often, so that probes are answered meanwhile. */
  private async scan(visit: (record: StoredRecord) => void): Promise<void> {
    let count = 0;
    for (const { key, value } of this.database.getRange()) {
      if (FORMAT_KEY.equals(key)) continue;
      const record = decodeRecord(key, value);
      if (record === null) throw damaged(this.path, "a record does not match its checksum");
      visit(record);
      if (++count % READ_AT_ONCE === 0) await nextTurn();
    }
  }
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
  flushFolder(folder);
}

function flushFolder(folder: string): void {
  if (process.platform !== "win32") flush(folder, "r");
}

function flush(path: string, mode: string = "r+"): void {
  const entry = openSync(path, mode);
  fsyncSync(entry);
  closeSync(entry);
}

/** LMDB crashes on a file that it may not open, which would look like damage. */
function checkAccess(folder: string): void {
  const files = readdirSync(folder).filter((name) => /^(store|owner)\.mdb(-lock)?$/.test(name));
  for (const path of [folder, ...files.map((name) => join(folder, name))]) {
    try {
      accessSync(path, constants.R_OK | constants.W_OK);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new InputError(
        `this user may not read and write ${path} (${code}); change its owner or its mode`,
      );
    }
  }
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
