import { SECOND } from "../../market/duration.js";
import type { Link } from "./link.js";
import { Outbox } from "./outbox.js";
import { Producer } from "./producer.js";

export const SEND_PATIENCE = 10 * SECOND;

/** Writes input outside any transaction, once each and in order. What comes during a write shares the next. */
export class Sender {
  private producer: Producer | undefined;
  private next: { readonly outbox: Outbox; readonly sent: Promise<void> } | undefined;
  private last: Promise<void> = Promise.resolve();

  constructor(private readonly link: Link) {}

  /** Resolves once every in-sync replica has the records. After a failure some may have been written. */
  send(fill: (outbox: Outbox) => void): Promise<void> {
    if (this.next === undefined) {
      const outbox = new Outbox();
      this.next = { outbox, sent: this.last.then(() => this.write(outbox)) };
      this.last = this.next.sent.catch(() => undefined);
    }
    fill(this.next.outbox);
    return this.next.sent;
  }

  /** Resolves when all that was given so far has been written, or has failed. */
  drained(): Promise<void> {
    return this.last;
  }

  private async write(outbox: Outbox): Promise<void> {
    this.next = undefined;
    try {
      this.producer ??= await Producer.open(this.link, null, { patience: SEND_PATIENCE });
      await this.producer.send(outbox);
    } catch (error) {
      // Its sequence numbers are now in doubt.
      this.producer = undefined;
      throw error;
    }
  }
}
