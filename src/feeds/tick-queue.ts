import type { Tick, Unreadable } from "../market/tick.js";

const BATCH = 5000;
/** Of the capacity, dropped at once so that shedding costs little for each tick. */
const SHED_SHARE = 0.1;

export type FeedInput = Tick | Unreadable;

/**
 * Hands ticks on in order, one batch at a time. A vendor cannot be slowed, and cuts off a client that tries, so a
 * full queue drops its oldest ticks: the newest say where the market is.
 */
export class TickQueue {
  shed: number = 0;
  private readonly waiting: FeedInput[] = [];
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
      if (this.waiting.length >= this.capacity)
        this.shed += this.waiting.splice(0, Math.ceil(SHED_SHARE * this.capacity)).length;
      this.waiting.push(input);
    }
    if (this.waiting.length > 0) this.sending ??= this.sendAll();
  }

  async drained(): Promise<void> {
    await this.sending;
  }

  private async sendAll(): Promise<void> {
    while (this.waiting.length > 0) await this.send(this.waiting.splice(0, BATCH));
    this.sending = undefined;
  }
}
