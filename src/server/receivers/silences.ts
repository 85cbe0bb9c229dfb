import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { type AlertEvent, instantSchema } from "../../engine/events/event-parts.js";
import type { Notes } from "../../engine/following.js";
import { InputError, messageOf } from "../../input-error.js";
import { DAY, durationSchema, SECOND } from "../../market/duration.js";
import { parseTickTime } from "../../market/parse-time.js";
import { HttpError } from "../http/http-error.js";
import { choiceFields, isChosen } from "./settings.js";

const PREFIX = "silence/";
const MOST_SILENCES = 1000;
const LONGEST_SILENCE = 366 * DAY;
/** With the broker away, what this instance last read is the best answer that it has. */
const REFRESH_WAIT = 2 * SECOND;

export const silenceRequestSchema = z.strictObject({
  ...choiceFields,
  until: z.union([z.string(), z.number()]).describe("A time, or a duration from now such as 2h"),
  comment: z.string().max(1000).default(""),
});

export const silenceSchema = z.object({
  id: z.string(),
  assets: z.array(z.string()),
  rules: z.array(z.string()),
  from: instantSchema,
  until: instantSchema,
  comment: z.string(),
});

type Silence = z.infer<typeof silenceSchema>;

/** Silences are notes of the log, so every instance has them and they outlast a restart. */
export class Silences {
  constructor(private readonly notes: () => Notes) {}

  /** Whether an alert is silenced at this time. */
  matcher(now: number): (alert: AlertEvent) => boolean {
    const silences = this.stored().filter(({ until }) => Date.parse(until) > now);
    return (alert) => silences.some((silence) => isChosen(silence, alert));
  }

  async list(): Promise<Silence[]> {
    await Promise.race([this.notes().refresh(), sleep(REFRESH_WAIT, undefined, { ref: false })]);
    const inForce = this.stored().filter(({ until }) => Date.parse(until) > Date.now());
    return inForce.sort((a, b) => a.from.localeCompare(b.from));
  }

  async add({ assets, rules, until, comment }: z.output<typeof silenceRequestSchema>): Promise<Silence> {
    const now = Date.now();
    const end = now + (durationSchema.safeParse(until).data ?? parseTickTime(until) - now);
    if (!(end > now && end <= now + LONGEST_SILENCE))
      throw new InputError("the body: until must be a time within the coming year, or a duration such as 2h");
    if ((await this.list()).length >= MOST_SILENCES)
      throw new HttpError(409, `${MOST_SILENCES} silences are in force, which is the limit`);
    const [from, ends] = [new Date(now).toISOString(), new Date(end).toISOString()];
    const silence = { id: randomUUID(), assets, rules, from, until: ends, comment };
    const expired = this.stored().filter((each) => Date.parse(each.until) <= now);
    await this.write([
      [silence.id, JSON.stringify(silence)],
      ...expired.map(({ id }): [string, null] => [id, null]),
    ]);
    return silence;
  }

  async end(id: string): Promise<Silence> {
    const silence = (await this.list()).find((each) => each.id === id);
    if (silence === undefined)
      throw new HttpError(404, `no silence in force has the id ${JSON.stringify(id)}`);
    await this.write([[id, null]]);
    return { ...silence, until: new Date().toISOString() };
  }

  private stored(): Silence[] {
    return Array.from(this.notes().read(PREFIX).values(), (text) => JSON.parse(text));
  }

  private async write(changes: readonly [id: string, text: string | null][]): Promise<void> {
    try {
      await this.notes().write(new Map(changes.map(([id, text]) => [PREFIX + id, text])));
    } catch (error) {
      throw new HttpError(503, `the silence could not be stored: ${messageOf(error)}`);
    }
  }
}
