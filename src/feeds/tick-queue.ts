import type { Tick, Unreadable } from "../market/tick.js";

const BATCH = 5000;
const MOST_ASSETS = 200_000;
/** Of the capacity, dropped at once so that shedding costs little for each tick. */
const SHED_SHARE = 0.1;

export type FeedInput = Tick | Unreadable;

/**
 * Hands ticks on in order, one batch at a time. A vendor cannot be slowed, and cuts off a client that tries, so a
 * full queue drops its oldest ticks: the newest say where the market is. Each asset's first tick after any loss is
 * marked `afterOutage`.
 */
export class TickQueue {
  shed: number = 0;
  private readonly waiting: FeedInput[] = [];
  /** The assets whose next tick follows on from their last. */
  private readonly unbroken: Set<string> = new Set();
  private sending: Promise<void> | undefined;

  /** `send` must not reject. */
  constructor(
    private readonly capacity: number,
    private readonly send: (inputs: readonly FeedInput[]) => Promise<void>,
  ) {}

  get length(): number {
    return this.waiting.length;
  }

  add(inputs: readonly FeedInput[]): void {
    for (const input of inputs) {
      if (this.waiting.length >= this.capacity) this.shedOldest();
      const isFirst = input.op === undefined && !this.unbroken.has(input.asset);
      if (isFirst && this.unbroken.size < MOST_ASSETS) this.unbroken.add(input.asset);
      this.waiting.push(isFirst ? { ...input, afterOutage: true } : input);
    }
    if (this.waiting.length > 0) this.sending ??= this.sendAll();
  }

  /** Says that ticks may have been missed before the next. */
  interrupt(): void {
    this.unbroken.clear();
  }

  async drained(): Promise<void> {
    await this.sending;
  }

  private shedOldest(): void {
    const dropped = this.waiting.splice(0, Math.ceil(SHED_SHARE * this.capacity));
    const broken = new Set(dropped.flatMap((input) => (input.op === undefined ? input.asset : [])));
    this.shed += dropped.length;
    for (const [index, input] of this.waiting.entries()) {
      if (broken.size === 0) break;
      if (input.op === undefined && broken.delete(input.asset))
        this.waiting[index] = { ...input, afterOutage: true };
    }
    for (const asset of broken) this.unbroken.delete(asset);
  }

  private async sendAll(): Promise<void> {
    while (this.waiting.length > 0) await this.send(this.waiting.splice(0, BATCH));
    this.sending = undefined;
  }
}
