import { z } from "zod";

export const incidentsSchema = z.object({
  /** By rule, the end of the bar with which it resolves. */
  until: z.record(z.string(), z.number()),
  /** The sizes of the latest gaps. */
  gaps: z.array(z.number()),
});

export type Incidents = z.infer<typeof incidentsSchema>;
