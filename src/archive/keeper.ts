import { mkdir } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { lockFolder } from "../embedded/folder-lock.js";
import type { Following } from "../engine/following.js";
import { InputError, messageOf } from "../input-error.js";
import { SECOND } from "../market/duration.js";
import { Archive, NoRecordError } from "./archive.js";
import type { ArchiveSettings } from "./settings.js";

const CATCH_UP_WAIT = 10 * SECOND;
const MOST_FOLDERS = 64;

export interface KeeperOptions {
  readonly folder: string;
  /** Whether other instances may be given the same folder. Each then takes a numbered one. */
  readonly isShared: boolean;
  readonly settings: ArchiveSettings;
  readonly logger: Logger;
}

/** Keeps an archive filled from the log, and lends it only when it is whole. */
export class ArchiveKeeper {
  archive: Archive | undefined;
  /** Why the record cannot be read; null once it can. */
  private refusal: string | null = "the record is still being read from the log";
  private opening: Promise<void> = Promise.resolve();
  private filling: Promise<void> = Promise.resolve();
  private unlock: (() => Promise<void>) | undefined;
  private readonly closing: AbortController = new AbortController();

  constructor(private readonly options: KeeperOptions) {}

  /** Resolves when the archive has caught up. Without a disk the service goes on, with no record. */
  start(following: Following): Promise<void> {
    this.opening = this.open().catch((error: unknown) => {
      this.refusal = `no record is kept here: ${messageOf(error)}. Set dataDir to a folder that can be written`;
      this.options.logger.warn(this.refusal);
    });
    this.filling = this.opening.then(() => this.fill(following));
    return this.filling;
  }

  /** Files a parameter set again as it leaves force, so that it outlasts the last forecast that it gave. */
  keepLonger(json: string): void {
    if (!this.closing.signal.aborted)
      this.archive?.add({ event: JSON.parse(json), json, committedAt: Date.now() });
  }

  /** Throws a `NoRecordError` rather than give part of the record for the whole. */
  async whole(): Promise<Archive> {
    if (this.refusal !== null)
      await Promise.race([this.filling, sleep(CATCH_UP_WAIT, undefined, { ref: false })]);
    if (this.refusal !== null) throw new NoRecordError(this.refusal);
    return this.archive!;
  }

  /** Call once the log has stopped. */
  async close(): Promise<void> {
    this.closing.abort();
    await this.opening;
    await this.archive?.close();
    await this.unlock?.();
  }

  private async open(): Promise<void> {
    const { folder, isShared, settings, logger } = this.options;
    if (settings.keep === 0) this.refusal = "no record is kept, because archive.keep is 0";
    else this.archive = await Archive.open(isShared ? await this.claimFolder() : folder, settings, logger);
  }

  private async fill(following: Following): Promise<void> {
    const { archive } = this;
    if (archive === undefined) return;
    const { signal } = this.closing;
    await following.follow({
      only: null,
      from: archive.position,
      signal,
      take: (batch) => archive.take(batch),
    });
    if (!signal.aborted) this.refusal = null;
  }

  private async claimFolder(): Promise<string> {
    for (let number = 1; ; number++) {
      const path = `${this.options.folder}-${number}`;
      await mkdir(path, { recursive: true });
      try {
        this.unlock = await lockFolder(path);
        return path;
      } catch (error) {
        if (!(error instanceof InputError) || number === MOST_FOLDERS) throw error;
      }
    }
  }
}
