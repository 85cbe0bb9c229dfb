export const MAX_NAME_LENGTH = 128;

/** A checked price. `time` is in epoch milliseconds and may have a fraction. */
export interface Tick {
  readonly op?: undefined;
  readonly asset: string;
  readonly time: number;
  readonly price: number;
  /** A candle's extremes, for the span since the asset's previous tick. `price` lies between them. */
  readonly high?: number;
  readonly low?: number;
  /** The asset's ticks before this one may have been lost, as when a connection was down. */
  readonly afterOutage?: true;
  /** Explanatory variables by name, for a model that lists some. */
  readonly covariates?: Readonly<Record<string, number>>;
}

export const REJECTION_REASONS = [
  "malformed",
  "too-large",
  "missing-field",
  "bad-asset",
  "bad-time",
  "bad-price",
  "late",
  "far-future",
  "bad-print",
  "outside-session",
  "too-many-assets",
  "bad-command",
  "duplicate",
  "vendor-error",
] as const;

export type RejectionReason = (typeof REJECTION_REASONS)[number];

/** A message that could not be read. It travels as a value, so that it never stops the stream. */
export interface Unreadable {
  readonly op: "unreadable";
  readonly reason: RejectionReason;
  /** One sentence that names the cause. */
  readonly detail: string;
  /** The message as it came, cut to a bounded length. */
  readonly message: string;
  readonly asset: string | null;
}
