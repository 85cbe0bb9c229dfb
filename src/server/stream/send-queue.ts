import type { Writable } from "node:stream";
import type { ControlMessage } from "../protocol.js";
import type { Entry } from "../view/event-history.js";
import { type Chunk, textFrame } from "./frames.js";

/** What a queued event counts against the allowance when the view holds its text anyway. */
const REFERENCE_BYTES = 16;
const WRITE_BYTES = 64 * 1024;

interface Held {
  readonly text: string;
  readonly bytes: number;
  /** Whether another event of the same asset or portfolio is queued after this one. */
  followed?: boolean;
}

export interface SendQueueOwner {
  /** How many bytes may wait in the socket. The same number again may wait in the queue. */
  allowance(): number;
  onConflated(): void;
  /** Called when events that cannot be skipped exceed the allowance. The queue is already closed. */
  onOverflow(): void;
}

/**
 * The messages for one client, in order. While the socket keeps up, frames go straight to it. Otherwise they
 * are queued, and a queued forecast or portfolio event is replaced by the next one of the same name. Nothing
 * else is ever skipped.
 */
export class SendQueue {
  /**
   * Queued messages in sending order. Those that a newer event may replace have string keys; the rest are
   * numbered.
   */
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

  /** Queues the first events of a subscription. They are written as the socket drains, and never skipped. */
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
    if (type !== "forecast" && type !== "portfolio" && type !== "horizons") {
      this.holdInOrder(entry, json.length);
      return;
    }
    const key = `${type} ${name}`;
    const older = this.held.get(key);
    if (older) {
      this.skipped++;
      this.owner.onConflated();
    }
    // The newer event takes the older one's place in the queue, or busy assets would never be sent. If other
    // events of its asset are queued after that place, it goes to the back, to keep their order.
    if (older?.followed || type === "horizons") this.held.delete(key);
    // At most one is queued for each asset or portfolio, so these do not count against the allowance.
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
