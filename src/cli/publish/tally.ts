import { throttled } from "../../feeds/notices.js";
import { InputError } from "../../input-error.js";
import type { IgnoredKind } from "../../market/formats/feed-formats.js";
import type { Tick, Unreadable } from "../../market/tick.js";
import { noteToStderr } from "../options/file-options.js";
import { print } from "../output.js";
import type { Destination } from "./destination.js";

const TICKS_AT_ONCE = 5000;

/** Sends ticks to a destination, and keeps count of what became of them. */
export class Tally {
  /** Rejected ones included. */
  sent: number = 0;
  private rejected: number = 0;
  private readonly reasons: Map<string, { count: number; example: string }> = new Map();
  private readonly notice: ReturnType<typeof throttled> | undefined;

  /** An input that has no end cannot leave its rejections for the end, so `isLive` tells them as they come. */
  constructor(
    private readonly destination: Destination,
    { isLive }: { readonly isLive: boolean },
  ) {
    this.notice = isLive ? throttled((_, text) => noteToStderr(text)) : undefined;
  }

  async send(inputs: readonly (Tick | Unreadable)[], onSent?: () => void): Promise<void> {
    const readable: Tick[] = [];
    for (const input of inputs) {
      if (input.op === undefined) readable.push(input);
      else {
        this.sent++;
        this.reject(input.reason, input.detail);
      }
    }
    for (let start = 0; start < readable.length; start += TICKS_AT_ONCE) {
      const ticks = readable.slice(start, start + TICKS_AT_ONCE);
      for (const { index, reason, detail } of await this.destination.send(ticks)) {
        // A duplicate was delivered by an attempt whose answer was lost.
        if (reason === "duplicate") continue;
        const { asset, time } = ticks[index]!;
        this.reject(reason, `${asset} at ${new Date(time).toISOString()}: ${detail}`);
      }
      this.sent += ticks.length;
      onSent?.();
    }
  }

  /** Throws if nothing was taken. */
  async finish(ignored: ReadonlyMap<IgnoredKind, number> = new Map()): Promise<void> {
    const { name } = this.destination;
    for (const [reason, { count, example }] of this.reasons) {
      noteToStderr(`Rejected as ${reason}: ${count}. The first was ${example}.`);
    }
    if (ignored.size > 0)
      noteToStderr(`Ignored: ${Array.from(ignored, ([kind, count]) => `${kind} ${count}`).join(", ")}.`);
    if (this.rejected === this.sent)
      throw new InputError(this.sent === 0 ? "no tick came" : `${name} took none of the ticks`);
    const rejections = this.rejected > 0 ? `; ${this.rejected} were rejected` : "";
    await print(`Published ${this.sent - this.rejected} ticks to ${name}${rejections}\n`);
  }

  private reject(reason: string, example: string): void {
    const seen = this.reasons.get(reason) ?? { count: 0, example };
    this.reasons.set(reason, seen);
    seen.count++;
    this.rejected++;
    this.notice?.("warn", reason === "vendor-error" ? example : reason, `Rejected as ${reason}: ${example}`);
  }
}
