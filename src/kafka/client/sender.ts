import { SECOND } from "../../market/duration.js";
import type { Link } from "./network/link.js";
import { PendingRecords } from "./pending-records.js";
import { Producer } from "./producer.js";

export const SEND_RETRY_TIME = 10 * SECOND;

/**
 * Writes input without a transaction, in order and without duplicates. Records given during one write are
 * sent together in the next.
 */
export class Sender {
  private producer: Producer | undefined;
  private next: { readonly pending: PendingRecords; readonly sent: Promise<void> } | undefined;
  private last: Promise<void> = Promise.resolve();

  constructor(private readonly link: Link) {}

  /** Resolves once every in-sync replica has the records. After a failure some may have been written. */
  send(fill: (pending: PendingRecords) => void): Promise<void> {
    if (this.next === undefined) {
      const pending = new PendingRecords();
      this.next = { pending, sent: this.last.then(() => this.write(pending)) };
      this.last = this.next.sent.catch(() => undefined);
    }
    fill(this.next.pending);
    return this.next.sent;
  }

  /** Resolves when all that was given so far has been written, or has failed. */
  drained(): Promise<void> {
    return this.last;
  }

  private async write(pending: PendingRecords): Promise<void> {
    this.next = undefined;
    try {
      this.producer ??= await Producer.open(this.link, null, { retryFor: SEND_RETRY_TIME });
      await this.producer.send(pending);
    } catch (error) {
      // After a failure the producer's sequence numbers may differ from the broker's, so open a new one.
      this.producer = undefined;
      throw error;
    }
  }
}
