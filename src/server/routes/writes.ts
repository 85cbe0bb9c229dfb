import { randomUUID } from "node:crypto";
import { concatAll, filter, firstValueFrom, of, ReplaySubject, take, timeout } from "rxjs";
import { QueueFullError } from "../../embedded/append-queue.js";
import type { Command } from "../../engine/commands/commands.js";
import type { Log } from "../../engine/log.js";
import type { Input, Rejection, Reply } from "../../engine/partition.js";
import { messageOf } from "../../input-error.js";
import { HttpError } from "../http/http-error.js";
import type { Entry } from "../view/event-history.js";
import { Answer, type RouteContext } from "./route.js";

/** How long a write waits for the partition's owner to publish the resulting event. */
const EFFECT_MS = 5000;

export const ACCEPTED: Answer = new Answer(202, { accepted: true });

export async function append(
  log: Log,
  inputs: readonly Input[],
  retryKey?: string,
): Promise<readonly Rejection[]> {
  try {
    return await log.append(inputs, retryKey);
  } catch (error) {
    throw new HttpError(error instanceof QueueFullError ? 429 : 503, messageOf(error));
  }
}

/** Resolves once the command is durable, and throws if it is known to have been refused. */
export async function submit({ log, queries }: RouteContext, command: Command): Promise<void> {
  queries.check(command);
  const [refusal] = await append(log, [command]);
  if (refusal) throw new HttpError(409, refusal.detail);
}

/**
 * Submits a command and answers with the event that it causes, so that a GET which follows sees it. With
 * Kafka another instance applies the command; if that takes long, the answer is 202.
 */
export async function submitAndShow(
  context: RouteContext,
  command: Command,
  isEffect: (entry: Entry) => boolean,
): Promise<Answer> {
  const effects = new ReplaySubject<Entry>(1);
  const watch = context.view.updates.pipe(concatAll(), filter(isEffect), take(1)).subscribe(effects);
  try {
    await submit(context, command);
    const effect = await firstValueFrom(effects.pipe(timeout({ first: EFFECT_MS, with: () => of(null) })));
    return effect ? new Answer(200, effect.json) : ACCEPTED;
  } finally {
    watch.unsubscribe();
  }
}

const REFUSALS = { invalid: 400, missing: 404, conflict: 409 } as const;

/** Sends a command to a portfolio's owner and answers with its reply; null if that takes long. */
export async function askOwner(
  { log, queries, view }: RouteContext,
  commandFor: (request: string) => Command,
): Promise<Answer | null> {
  const request = randomUUID();
  const command = commandFor(request);
  queries.check(command);
  const replies = new ReplaySubject<Reply>(1);
  const watch = view.replies.pipe(filter((reply) => reply.request === request)).subscribe(replies);
  try {
    await append(log, [command]);
    const reply = await firstValueFrom(replies.pipe(timeout({ first: EFFECT_MS, with: () => of(null) })));
    return reply && new Answer(reply.refusal ? REFUSALS[reply.refusal] : 200, reply.body);
  } finally {
    watch.unsubscribe();
  }
}
