import type { Notes } from "../../engine/following.js";

/** Changes to notes that are yet to be written, in the order in which they were last made. */
export class Changes extends Map<string, string | null> {
  note(key: string, text: string | null): void {
    this.delete(key);
    this.set(key, text);
  }
}

/** A map whose entries are notes under one prefix, so that a write costs what changed. */
export class StoredMap<Value> {
  private readonly held: Map<string, Value>;

  /** Starts with what is stored, in the order of the keys. */
  constructor(
    private readonly prefix: string,
    notes: Notes,
    private readonly changes: Changes,
  ) {
    const stored = [...notes.read(prefix)].sort(([first], [second]) => (first < second ? -1 : 1));
    this.held = new Map(stored.map(([key, text]) => [key.slice(prefix.length), JSON.parse(text)]));
  }

  get entries(): ReadonlyMap<string, Value> {
    return this.held;
  }

  set(key: string, value: Value): void {
    this.held.set(key, value);
    this.changes.note(this.prefix + key, JSON.stringify(value));
  }

  /** Whether it was there. */
  delete(key: string): boolean {
    if (!this.held.delete(key)) return false;
    this.changes.note(this.prefix + key, null);
    return true;
  }
}
