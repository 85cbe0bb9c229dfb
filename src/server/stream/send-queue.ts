import type { Writable } from "node:stream";
import type { ControlMessage } from "../protocol.js";
import type { Entry } from "../view/event-history.js";
import { type Chunk, textFrame } from "./frames.js";

/** Holding a text that the view has anyway costs only a reference. */
const REFERENCE_BYTES = 16;
const WRITE_BYTES = 64 * 1024;

interface Held {
  readonly text: string;
  readonly bytes: number;
  /** Another event of the same name is held behind it. */
  followed?: boolean;
}

export interface SendQueueOwner {
  /** How many bytes may wait in the socket, and how many again may be held back. */
  allowance(): number;
  onConflated(): void;
  /** Too much that cannot be skipped is waiting. The outbox is closed. */
  onOverflow(): void;
}

/**
 * All that goes to one client, in order. While the socket keeps up, frames go straight to it. Otherwise
 * they are held back, and a held forecast gives way to its asset's next one. Nothing else is ever skipped.
 */
export class SendQueue {
  /** In sending order. Text keys are for what a newer event may replace. */
  private readonly held: Map<string | number, Held> = new Map();
  private heldBytes: number = 0;
  private serial: number = 0;
  private skipped: number = 0;
  private closed: boolean = false;

  constructor(
    private readonly socket: Writable,
    private readonly owner: SendQueueOwner,
  ) {
    socket.on("drain", () => this.flush());
  }

  get congested(): boolean {
    return (
      this.held.size > 0 ||
      (this.socket.writableNeedDrain && this.socket.writableLength >= this.owner.allowance())
    );
  }

  sendLive(chunk: Chunk): void {
    if (this.closed) return;
    if (!this.congested) {
      this.socket.write(chunk.frames);
      return;
    }
    for (const entry of chunk.entries) this.holdLive(entry);
    this.flush();
  }

  sendControl(message: ControlMessage): void {
    const text = JSON.stringify(message);
    this.hold(this.serial++, text, text.length);
    this.flush();
  }

  /** What a subscription opens with. It is fed to the socket as that drains, and never conflated. */
  sendOpening(entries: readonly Entry[]): void {
    for (const entry of entries) this.holdInOrder(entry, REFERENCE_BYTES);
    this.flush();
  }

  /** Hands the socket whatever is held, however full it is. */
  finish(): void {
    while (this.held.size > 0) this.writeHeld();
    this.close();
  }

  close(): void {
    this.closed = true;
    this.held.clear();
  }

  private holdLive(entry: Entry): void {
    const { type, name, json } = entry;
    if (type !== "forecast" && type !== "portfolio") {
      this.holdInOrder(entry, json.length);
      return;
    }
    const key = `${type} ${name}`;
    const older = this.held.get(key);
    if (older) {
      this.skipped++;
      this.owner.onConflated();
    }
    // It takes the older one's turn, or the same assets would wait for ever, but it never passes its own alerts.
    if (older?.followed) this.held.delete(key);
    // These are bounded by the number of names, so they do not count against the allowance.
    this.hold(key, json, 0);
  }

  private holdInOrder({ name, json }: Entry, bytes: number): void {
    for (const key of [`forecast ${name}`, `portfolio ${name}`]) {
      const earlier = this.held.get(key);
      if (earlier) earlier.followed = true;
    }
    this.hold(this.serial++, json, bytes);
  }

  private hold(key: string | number, text: string, bytes: number): void {
    if (this.closed) return;
    this.held.set(key, { text, bytes });
    this.heldBytes += bytes;
  }

  private flush(): void {
    while (this.held.size > 0 && this.socket.writable && !this.socket.writableNeedDrain) this.writeHeld();
    if (this.closed || this.heldBytes <= this.owner.allowance()) return;
    this.close();
    this.owner.onOverflow();
  }

  private writeHeld(): void {
    const frames: Buffer[] = [];
    if (this.skipped > 0) {
      frames.push(
        textFrame(JSON.stringify({ type: "conflated", skipped: this.skipped } satisfies ControlMessage)),
      );
      this.skipped = 0;
    }
    let size = 0;
    for (const [key, { text, bytes }] of this.held) {
      frames.push(textFrame(text));
      this.held.delete(key);
      this.heldBytes -= bytes;
      size += text.length;
      if (size >= WRITE_BYTES) break;
    }
    this.socket.write(Buffer.concat(frames));
  }
}
