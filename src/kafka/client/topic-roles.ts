import { DAY, HOUR, MINUTE } from "../../market/duration.js";

const MIB = 1024 * 1024;
const ROOMY = { "max.message.bytes": 8 * MIB };
/** The cleaner never touches the newest segment, so small segments keep a restore short. */
const COMPACTED = { "segment.bytes": 32 * MIB, "segment.ms": HOUR, ...ROOMY, "cleanup.policy": "compact" };

/** Every topic of a deployment, with what it is created with if it is missing. */
export const CONFIGS = {
  ticks: {},
  forecasts: {},
  alerts: {},
  portfolios: {},
  // A parameter set must outlast the forecasts that it gave.
  other: { "retention.ms": 14 * DAY },
  rejected: {},
  trades: {},
  commands: ROOMY,
  state: COMPACTED,
  notes: COMPACTED,
  // Compaction is delayed, so that an instance that falls behind by less than the delay misses no event.
  events: { ...COMPACTED, "min.compaction.lag.ms": 5 * MINUTE },
} as const;

export type Role = keyof typeof CONFIGS;

export const ROLES = Object.keys(CONFIGS) as Role[];

/** Partition n of each of these belongs with partition n of the state. */
export const ALIGNED: readonly Role[] = ["trades", "commands", "state", "events"];
