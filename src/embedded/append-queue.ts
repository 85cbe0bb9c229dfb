import type { Input, Rejection } from "../engine/partition.js";
import type { Progress, RetryKeys } from "./retry-keys.js";

/** Bounds the memory and the time of one commit. A longer append takes several. */
const COMMIT_INPUTS = 10_000;

const DUPLICATE = {
  reason: "duplicate",
  detail: "an earlier attempt with the same key delivered it",
  message: "",
  asset: null,
} as const;

/** The log is behind. Nothing of the append was taken, and a retry can help. */
export class QueueFullError extends Error {
  override readonly name: string = "QueueFullError";
}

interface Append {
  readonly inputs: readonly Input[];
  readonly retryKey: string | undefined;
  readonly receivedAt: number;
  readonly rejections: Rejection[];
  /** How many of the inputs are committed. */
  committed: number;
  resolve(rejections: readonly Rejection[]): void;
  reject(error: unknown): void;
}

/** The inputs of one commit. */
export interface Group {
  readonly inputs: readonly Input[];
  readonly receivedAt: number | undefined;
  /** For each append with a retry key, how many of its inputs are stored once this commit is done. */
  readonly progress: readonly Progress[];
  /** Call once committed: answers each append that is now complete, with its own rejections. */
  acknowledge(rejections: readonly Rejection[]): void;
}

/** Appends that wait for a commit, in order. Those that arrive during one commit share the next. */
export class AppendQueue {
  /** Inputs not yet committed. */
  length: number = 0;
  private readonly appends: Append[] = [];
  private readonly pending: Map<string | undefined, Promise<unknown>> = new Map();

  constructor(
    private readonly capacity: number,
    private readonly retryKeys: RetryKeys,
  ) {}

  pendingUnder(retryKey: string | undefined): Promise<unknown> | undefined {
    return this.pending.get(retryKey);
  }

  add(inputs: readonly Input[], retryKey: string | undefined): Promise<readonly Rejection[]> {
    const committed = retryKey === undefined ? 0 : this.retryKeys.committedUnder(retryKey);
    const rejections = inputs.slice(0, committed).map((_, index): Rejection => ({ ...DUPLICATE, index }));
    const fresh = inputs.length - committed;
    if (fresh <= 0) return Promise.resolve(rejections);
    if (this.length > 0 && this.length + fresh > this.capacity) {
      throw new QueueFullError(
        `${this.length} ticks are waiting and the limit is ${this.capacity}; none of these was taken, so send them again`,
      );
    }
    this.length += fresh;
    const answer = new Promise<readonly Rejection[]>((resolve, reject) => {
      this.appends.push({ inputs, retryKey, receivedAt: Date.now(), rejections, committed, resolve, reject });
    });
    if (retryKey !== undefined) this.pending.set(retryKey, answer);
    return answer;
  }

  /** The next commit's inputs. An append that fits in one commit is never split over two. */
  nextGroup(): Group {
    const inputs: Input[] = [];
    const owners: Append[] = [];
    const progress: Progress[] = [];
    for (const append of this.appends) {
      const { committed, retryKey } = append;
      if (inputs.length > 0 && inputs.length + append.inputs.length - committed > COMMIT_INPUTS) break;
      const part = append.inputs.slice(committed, committed + COMMIT_INPUTS);
      for (const input of part) {
        inputs.push(input);
        owners.push(append);
      }
      if (retryKey !== undefined) progress.push([retryKey, committed + part.length]);
    }
    return {
      inputs,
      progress,
      receivedAt: owners[0]?.receivedAt,
      acknowledge: (rejections) => this.acknowledge(owners, rejections),
    };
  }

  failAll(error: unknown): void {
    for (const append of this.appends.splice(0)) append.reject(error);
    this.pending.clear();
    this.length = 0;
  }

  private acknowledge(owners: readonly Append[], rejections: readonly Rejection[]): void {
    const places = owners.map((append) => append.committed++);
    for (const rejection of rejections) {
      const { index } = rejection;
      if (index !== null) owners[index]!.rejections.push({ ...rejection, index: places[index]! });
    }
    this.length -= owners.length;
    const unfinished = this.appends.findIndex((append) => append.committed < append.inputs.length);
    for (const append of this.appends.splice(0, unfinished < 0 ? Infinity : unfinished)) {
      this.pending.delete(append.retryKey);
      append.resolve(append.rejections);
    }
  }
}
