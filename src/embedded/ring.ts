import type { Section, Write } from "./store.js";

/** A section of the store that keeps its latest records, numbered from 1 as they come. */
export class Ring {
  /** The number of the newest record. */
  serial: number = 0;

  constructor(
    private readonly section: Section,
    readonly capacity: number,
  ) {}

  /** Continues the numbering from the stored records, and returns them by number, oldest first. */
  restore(records: ReadonlyMap<string, Buffer>): Map<number, string> {
    const texts = new Map<number, string>();
    for (const [key, value] of records) {
      this.serial = Number(key);
      texts.set(this.serial, value.toString());
    }
    return texts;
  }

  add(text: string, into: Write[]): void {
    const { section, capacity } = this;
    into.push({ section, key: keyOf(++this.serial), value: Buffer.from(text) });
    if (this.serial > capacity) into.push({ section, key: keyOf(this.serial - capacity), value: null });
  }
}

/** Keys of one length sort by number, so a commit touches only the two ends of the section. */
export function keyOf(serial: number): string {
  return String(serial).padStart(16, "0");
}
