// An outlook keeps no history, so a history reaches it as the state of another outlook that has seen it.
import { z } from "zod";
import { DAY } from "../../market/duration.js";
import { Outlook, type OutlookState, openBlockSchema, outlookStateSchema } from "./outlook.js";

export const outlookPastSchema = z.object({
  /** As it is stored, so that a command stays plain JSON. */
  state: z.custom<z.input<typeof outlookStateSchema>>(
    (state) => outlookStateSchema.safeParse(state).success,
    "not the state of an outlook",
  ),
  block: openBlockSchema,
  /** The length of the history's bars. */
  bar: z.number().positive(),
});

export type OutlookPast = z.infer<typeof outlookPastSchema>;

/** A history must reach back this much further than an outlook's own bars, or it has been taken in already. */
const LEAST_GAIN = DAY;

/** The outlook with the past taken in; null if that adds nothing. It may be the same object, changed. */
export function adoptPast(outlook: Outlook, past: OutlookPast): Outlook | null {
  const state = outlookStateSchema.parse(past.state);
  const { calendar } = outlook.days;
  if (state.since === null || past.block === null) return null;
  if (outlook.since !== null && state.since > outlook.since - LEAST_GAIN) return null;
  const hasSameBars = past.bar === calendar.bar;
  if (hasSameBars && outlook.since === null) return new Outlook(calendar, state, { ...past.block });
  const own = outlook.save();
  // Daily candles say nothing of the hours of the day.
  const takesHours = hasSameBars && state.levels.days > own.levels.days;
  const merged = new Outlook(
    calendar,
    { ...own, ...(takesHours ? hoursOf(state, own) : {}), since: state.since },
    outlook.block,
  );
  merged.levels.prepend(state.levels);
  merged.nights.prepend(state.nights);
  merged.tails.prepend(state.tails);
  if (outlook.block === null) merged.pastEnd = past.block.end;
  return merged;
}

function hoursOf(
  { hours, profile }: OutlookState,
  own: OutlookState,
): Pick<OutlookState, "hours" | "profile"> {
  return { hours, profile: { ...profile, today: own.profile.today, elapsed: own.profile.elapsed } };
}
