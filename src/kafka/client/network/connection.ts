import type { Socket } from "node:net";
import type { ISocketFactoryArgs } from "kafkajs";
import { SECOND } from "../../../market/duration.js";
import { type Broker, type ConnectionOptions, createBroker, openSocket, Unavailable } from "../kafkajs.js";

export const REQUEST_TIMEOUT = 15 * SECOND;

export type Request<Answer> = (broker: Broker) => Promise<Answer>;

/** One socket to one broker, which answers its requests one at a time. Once it has failed it is not reused. */
export class Connection {
  ended: Error | undefined;
  private readonly broker: Broker;
  private readonly waiting: Set<(error: Error) => void> = new Set();
  private socket: Socket | undefined;
  private connected: Promise<void> | undefined;
  /** When the broker last sent anything, or was first asked something after that. */
  private heardAt: number = 0;

  constructor(
    readonly address: string,
    access: ConnectionOptions,
    private readonly onThrottle: (milliseconds: number) => void,
  ) {
    this.broker = createBroker(address, access, (target) => this.open(target));
  }

  /** For how long the broker has owed an answer and sent nothing. The pause that a quota imposes is left out. */
  get silence(): number {
    return this.waiting.size === 0 ? 0 : performance.now() - Math.max(this.heardAt, this.throttledUntil);
  }

  /** On the clock of `performance.now()`. */
  get throttledUntil(): number {
    return this.broker.connectionPool.pool[0]!.requestQueue.throttledUntil - Date.now() + performance.now();
  }

  /** Ends the connection if the broker is silent for `timeout`. */
  run<Answer>(request: Request<Answer>, timeout: number = REQUEST_TIMEOUT): Promise<Answer> {
    if (this.ended) return Promise.reject(this.ended);
    if (this.waiting.size === 0) this.heardAt = performance.now();
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout;
      const check = (): void => {
        if (!this.waiting.has(fail)) return;
        const left = timeout - this.silence;
        // After a busy spell timers run before sockets are read, so the check waits one turn of the loop.
        if (left > 0) timer = setTimeout(() => setImmediate(check), left);
        else this.end(new Unavailable(`no answer from ${this.address} in ${Math.round(timeout)} ms`));
      };
      const forget = (): void => {
        clearTimeout(timer);
        this.waiting.delete(fail);
      };
      const fail = (error: Error): void => {
        forget();
        reject(error);
      };
      this.waiting.add(fail);
      this.connected ??= this.broker.connect().catch((error: Error) => this.end(error));
      this.connected
        .then(() => (this.ended ? Promise.reject(this.ended) : request(this.broker)))
        .then((answer) => {
          forget();
          const throttle = this.throttledUntil - performance.now();
          if (throttle > 0) this.onThrottle(throttle);
          resolve(answer);
        }, fail);
      check();
    });
  }

  /** Fails all requests in progress. kafkajs's own disconnect would wait for a broker that may never answer. */
  end(reason: Error): void {
    this.ended ??= reason;
    for (const fail of this.waiting) fail(this.ended);
    this.socket?.destroy(this.ended);
  }

  private open(target: ISocketFactoryArgs): Socket {
    if (this.ended || this.socket) throw this.ended ?? new Error("the connection was closed");
    const lost = (reason: string): void => this.end(new Unavailable(`${this.address}: ${reason}`));
    this.socket = openSocket(target)
      .setNoDelay()
      .on("data", () => {
        this.heardAt = performance.now();
      })
      .on("error", (error: NodeJS.ErrnoException) => lost(error.message || String(error.code)))
      // A turn later, so that a refusal sent just before the close is the error that callers see.
      .once("close", () => setImmediate(lost, "Closed connection"));
    return this.socket;
  }
}
