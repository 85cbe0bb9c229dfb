import { SECOND } from "../../market/duration.js";
import { type Broker, errorFromCode } from "./kafkajs.js";
import { type Link, REQUEST_TIMEOUT } from "./network/link.js";
import type { Place, Session } from "./network/session.js";
import { edgeOffsets } from "./offsets.js";
import { type RecordSink, readBatches } from "./protocol/batch-reader.js";
import { type Fetched, fetchBatches, type Position } from "./protocol/requests.js";

/** A fetch returns as soon as there are records, so this only sets how often an idle reader polls. */
export const LONGEST_WAIT = 3 * SECOND;
const OFFSET_OUT_OF_RANGE = 1;
/**
 * How long a fetch response counts as evidence of being caught up. After a longer pause, such as a frozen
 * process, a backlog may have built up.
 */
const FRESH_FOR = SECOND;

interface CursorSink extends RecordSink {
  /** The partition no longer has offset `from`, and reading goes on at the nearest that it has, `to`. */
  outOfRange(from: number, to: number): void;
}

/** The next offset to read in a partition, and what the last fetch showed of the backlog. */
export class Cursor implements Place {
  readonly topic: string;
  readonly partition: number;
  offset: number;
  highWatermark: number;
  /** Whether committed records remain to be read. */
  behind: boolean = true;
  /** Whether the last fetch left nothing to read, not even in an open transaction. */
  drained: boolean = false;
  /** The time until which `drained` can be trusted. */
  freshUntil: number = 0;

  constructor(
    start: Position,
    readonly sink: CursorSink,
  ) {
    ({ topic: this.topic, partition: this.partition, offset: this.offset } = start);
    this.highWatermark = start.offset;
  }

  async take({ data, aborted, stableOffset, highWatermark }: Fetched): Promise<void> {
    const from = this.offset;
    this.offset = await readBatches(data, from, aborted, this.sink);
    this.behind = this.offset < stableOffset;
    // With overlapping producers some transaction is always open, so the end is never reached. Reaching the
    // end that the previous fetch reported then counts as drained.
    const flowing = !this.behind && this.offset > from && this.offset >= this.highWatermark;
    this.drained = this.offset >= highWatermark || flowing;
    this.highWatermark = highWatermark;
  }
}

interface Poll {
  readonly cursors: readonly Cursor[];
  readonly sentAt: number;
  readonly wait: number;
  answer?: Fetched[] | Error;
}

/** Reads committed records of chosen partitions, with one long poll at each leader and no group. */
export class Reader {
  private readonly polls: Map<Broker, Poll> = new Map();
  private session: Session | undefined;
  private wake: () => void = () => {};
  private turn: number = 0;

  constructor(
    private readonly link: Link,
    private readonly cursors: readonly Cursor[],
  ) {}

  /** Whether the broker has just said that nothing more is waiting. */
  get caughtUp(): boolean {
    const now = performance.now();
    return this.cursors.every((cursor) => cursor.drained && now < cursor.freshUntil);
  }

  get behind(): boolean {
    return this.cursors.some((cursor) => cursor.behind);
  }

  /** Returns once any leader has answered, within about `wait`, having passed its records to the sinks. */
  async read(wait: number): Promise<void> {
    const answered = await this.link.call((session) => this.poll(session, Math.min(wait, LONGEST_WAIT)));
    for (const cursor of this.cursors) {
      const poll = answered.find((each) => each.cursors.includes(cursor));
      if (poll === undefined) continue;
      const answer = poll.answer as Fetched[];
      const fetched = answer.find(
        (each) => each.topic === cursor.topic && each.partition === cursor.partition,
      );
      if (fetched?.errorCode === OFFSET_OUT_OF_RANGE) await this.skipGap(cursor);
      else if (fetched !== undefined) await cursor.take(fetched);
      // An empty response describes the end of the wait. One with records may have been sent at its very
      // start.
      const waited = answer.every((each) => each.data.length === 0) ? poll.wait : 0;
      cursor.freshUntil = poll.sentAt + waited + FRESH_FOR;
    }
  }

  private async poll(session: Session, wait: number): Promise<Poll[]> {
    if (session !== this.session) this.polls.clear();
    this.session = session;
    for (const [broker, cursors] of await session.byLeader(this.cursors)) {
      if (!this.polls.has(broker)) this.polls.set(broker, this.send(broker, cursors, wait));
    }
    for (;;) {
      if (session !== this.session) return [];
      const answered = [...this.polls].filter(([, poll]) => poll.answer !== undefined);
      for (const [broker] of answered) this.polls.delete(broker);
      if (answered.length > 0) return answered.map(([, poll]) => checked(poll));
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }

  private send(broker: Broker, cursors: Cursor[], wait: number): Poll {
    const poll: Poll = { cursors, sentAt: performance.now(), wait };
    // A pending fetch shows that nothing new has arrived, but only if the previous response was still fresh
    // when it was sent.
    for (const cursor of cursors) {
      if (poll.sentAt < cursor.freshUntil) cursor.freshUntil = poll.sentAt + wait + FRESH_FOR;
    }
    // The broker lets only the first partition of a fetch exceed the size limit, so rotate the order, or a
    // large batch could block its partition.
    const first = this.turn++ % cursors.length;
    const settle = (answer: Fetched[] | Error): void => {
      poll.answer = answer;
      this.wake();
    };
    // Through the session, so that one silent leader times out even while the others answer.
    this.session!.run(
      () => fetchBatches(broker, [...cursors.slice(first), ...cursors.slice(0, first)], wait),
      REQUEST_TIMEOUT,
    ).then(settle, settle);
    return poll;
  }

  /**
   * Moves to the nearest offset that exists. A truncated partition resumes at its end, because reading from
   * its start would repeat commands.
   */
  private async skipGap(cursor: Cursor): Promise<void> {
    const [start] = await edgeOffsets(this.link, [cursor], "start");
    const [end] = await edgeOffsets(this.link, [cursor], "end");
    const offset = Math.min(Math.max(cursor.offset, start!), end!);
    if (offset !== cursor.offset) cursor.sink.outOfRange(cursor.offset, offset);
    Object.assign(cursor, { offset, behind: true, drained: false });
  }
}

function checked(poll: Poll): Poll {
  if (poll.answer instanceof Error) throw poll.answer;
  const failed = poll.answer!.find(({ errorCode }) => errorCode !== 0 && errorCode !== OFFSET_OUT_OF_RANGE);
  if (failed) throw errorFromCode(failed.errorCode);
  return poll;
}
