import type { Input, Rejection } from "../engine/partition.js";

/** Bounds the memory and the time of one commit. A longer append takes several. */
const COMMIT_INPUTS = 10_000;

/** The log is behind. Nothing of the append was taken, and a retry can help. */
export class QueueFullError extends Error {
  override readonly name: string = "QueueFullError";
}

interface Append {
  readonly inputs: readonly Input[];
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
  /** Call once committed: answers each append that is now complete, with its own rejections. */
  acknowledge(rejections: readonly Rejection[]): void;
}

/** Appends that wait for a commit, in order. Those that arrive during one commit share the next. */
export class AppendQueue {
  private appends: Append[] = [];
  /** Inputs not yet committed. */
  length: number = 0;

  constructor(private readonly capacity: number) {}

  add(inputs: readonly Input[]): Promise<readonly Rejection[]> {
    return new Promise((resolve, reject) => {
      if (inputs.length === 0) return resolve([]);
      if (this.length > 0 && this.length + inputs.length > this.capacity) {
        throw new QueueFullError(
          `${this.length} ticks are waiting and the limit is ${this.capacity}; none of these was taken, so send them again`,
        );
      }
      this.length += inputs.length;
      this.appends.push({ inputs, receivedAt: Date.now(), rejections: [], committed: 0, resolve, reject });
    });
  }

  /** The next commit's inputs. An append that fits in one commit is never split over two. */
  nextGroup(): Group {
    const inputs: Input[] = [];
    const owners: Append[] = [];
    for (const append of this.appends) {
      const rest = append.inputs.length - append.committed;
      if (inputs.length > 0 && inputs.length + rest > COMMIT_INPUTS) break;
      for (const input of append.inputs.slice(append.committed, append.committed + COMMIT_INPUTS)) {
        inputs.push(input);
        owners.push(append);
      }
    }
    return {
      inputs,
      receivedAt: owners[0]?.receivedAt,
      acknowledge: (rejections) => this.acknowledge(owners, rejections),
    };
  }

  failAll(error: unknown): void {
    for (const append of this.appends.splice(0)) append.reject(error);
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
      append.resolve(append.rejections);
    }
  }
}
