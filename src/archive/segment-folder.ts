import { mkdir, readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Logger } from "pino";
import { messageOf } from "../input-error.js";
import type { Draft } from "./draft.js";
import { Segment, writeDurably } from "./segment.js";
import type { ArchiveSettings } from "./settings.js";

const SEGMENT_NAME = /^(\d{12})\.segment$/;
const POSITION_NAME = "position";

/** The files of the record, oldest first, and the position in the log up to which they are complete. */
export class SegmentFolder {
  segments: readonly Segment[] = [];
  position: string | undefined;
  private lastNumber: number = 0;

  private constructor(private readonly path: string) {}

  static async open(path: string, logger: Logger): Promise<SegmentFolder> {
    const folder = new SegmentFolder(path);
    const segments: Segment[] = [];
    await mkdir(path, { recursive: true });
    for (const name of (await readdir(path)).sort()) {
      const file = join(path, name);
      if (name.endsWith(".new")) await rm(file);
      else if (name === POSITION_NAME) folder.position = await readFile(file, "utf8");
      else if (SEGMENT_NAME.test(name)) {
        folder.lastNumber = Number.parseInt(name, 10);
        await Segment.open(file).then(
          (segment) => segments.push(segment),
          (error) =>
            logger.error({ file }, `a file of the record is damaged, and left out: ${messageOf(error)}`),
        );
      }
    }
    folder.segments = segments;
    return folder;
  }

  get bytes(): number {
    return this.segments.reduce((sum, segment) => sum + segment.bytes, 0);
  }

  async add(draft: Draft): Promise<void> {
    const path = join(this.path, `${String(++this.lastNumber).padStart(12, "0")}.segment`);
    const segment = await Segment.write(path, draft).catch(async (error: unknown) => {
      await rm(`${path}.new`, { force: true });
      throw error;
    });
    this.segments = [...this.segments, segment];
  }

  async savePosition(position: string): Promise<void> {
    if (position !== this.position) await writeDurably(join(this.path, POSITION_NAME), position);
    this.position = position;
  }

  /** Deletes the files whose every event has had its time, and the oldest of any beyond the cap. */
  async prune({ keep, diskBytes }: ArchiveSettings, now: number): Promise<void> {
    let room = diskBytes;
    const kept = new Set<Segment>();
    for (const segment of this.segments.toReversed()) {
      if (segment.summary.newest < now - keep) continue;
      room -= segment.bytes;
      if (room >= 0) kept.add(segment);
    }
    const gone = this.segments.filter((segment) => !kept.has(segment));
    this.segments = this.segments.filter((segment) => kept.has(segment));
    for (const { path } of gone) await rm(path, { force: true });
  }
}
