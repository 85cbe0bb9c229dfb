import type { Input } from "../../engine/partition.js";
import type { Tick, Unreadable } from "../../market/tick.js";
import type { TickDecoder } from "../../market/tick-decoder.js";
import type { Link } from "../client/network/link.js";
import type { RecordView } from "../client/protocol/batch-reader.js";
import type { Position } from "../client/protocol/requests.js";
import { Cursor, Reader } from "../client/reader.js";
import { readCommand, readTicks } from "../records.js";

export interface InputReaderOptions {
  readonly link: Link;
  readonly decoder: TickDecoder;
  readonly ticks: Position;
  readonly commands: Position;
  /** The partition no longer has offset `lost.offset`, and reading goes on at `resumedAt`. */
  readonly onGap: (lost: Position, resumedAt: number) => void;
}

export interface InputBatch {
  readonly inputs: readonly Input[];
  originOf(index: number): Position;
}

/** One partition's ticks and commands, read side by side so that neither waits for the other's backlog. */
export class InputReader {
  readonly ticks: Cursor;
  readonly commands: Cursor;
  readonly reader: Reader;
  private inputs: Input[] = [];
  private offsets: number[] = [];
  private commandCount: number = 0;

  constructor(private readonly options: InputReaderOptions) {
    this.commands = this.open(options.commands, (record) => this.inputs.push(readCommand(record)));
    this.ticks = this.open(options.ticks, (record) =>
      readTicks(record, options.decoder, this.inputs as (Tick | Unreadable)[]),
    );
    // Commands first, so that parameters sent before some ticks are in force for them.
    this.reader = new Reader(options.link, [this.commands, this.ticks]);
  }

  async read(wait: number): Promise<InputBatch> {
    await this.reader.read(wait);
    const { inputs, offsets, commandCount } = this;
    [this.inputs, this.offsets, this.commandCount] = [[], [], 0];
    const originOf = (index: number): Position => {
      const { topic, partition } = index < commandCount ? this.commands : this.ticks;
      return { topic, partition, offset: offsets[index]! };
    };
    return { inputs, originOf };
  }

  private open(start: Position, decode: (record: RecordView) => void): Cursor {
    const isCommands = start === this.options.commands;
    const noteOffset = (offset: number): void => {
      while (this.offsets.length < this.inputs.length) this.offsets.push(offset);
      if (isCommands) this.commandCount = this.inputs.length;
    };
    return new Cursor(start, {
      record: (record) => {
        decode(record);
        noteOffset(record.offset);
      },
      unreadable: (offset, reason) => {
        const detail = `a batch of records cannot be read: ${reason}`;
        this.inputs.push({ op: "unreadable", reason: "malformed", detail, message: "", asset: null });
        noteOffset(offset);
      },
      outOfRange: (offset, resumedAt) => this.options.onGap({ ...start, offset }, resumedAt),
    });
  }
}
