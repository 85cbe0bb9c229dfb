import type { RiskEvent } from "../engine/events/events.js";
import type { ResumePoint } from "../server/protocol.js";

interface Subject {
  readonly asset?: string;
  readonly portfolio?: string;
}

interface Position {
  /** The seq of the last forecast or portfolio event. Null before the first, and 0 after starting over. */
  seq: number | null;
  /** What tells that event from another with its seq, as a restored backup would give. */
  proof?: { readonly asOf?: string; readonly price?: number };
  /** The seq of the last alert. A client that subscribes only to alerts resumes from it. */
  alertSeq: number;
  /** The latest events that have no seq of their own, oldest first. */
  readonly recent: string[];
}

const RECENT_EVENTS = 32;

/** How far the stream has got for each asset and portfolio. */
export class Positions {
  private readonly assets: Map<string, Position> = new Map();
  private readonly portfolios: Map<string, Position> = new Map();

  constructor(points: readonly ResumePoint[]) {
    for (const point of points)
      Object.assign(this.positionOf(point), { seq: point.seq, proof: proofOf(point) });
  }

  list(): ResumePoint[] {
    const reached = (positions: Map<string, Position>): [string, { seq: number }][] =>
      [...positions]
        .map(([name, { seq, alertSeq, proof }]): [string, { seq: number }] => [
          name,
          seq ? { seq, ...proof } : { seq: alertSeq },
        ])
        .filter(([, { seq }]) => seq > 0);
    return [
      ...reached(this.portfolios).map(([portfolio, point]) => ({ portfolio, ...point })),
      ...reached(this.assets).map(([asset, point]) => ({ asset, ...point })),
    ];
  }

  /**
   * Whether this is the first event received for its asset or portfolio, although earlier ones were
   * published.
   */
  startsLate(event: RiskEvent): boolean {
    if (event.type !== "forecast" && event.type !== "portfolio") return false;
    return event.seq > 1 && this.positionOf(event).seq === null;
  }

  /** Takes note of the event. False if it has been seen before. */
  advance(event: RiskEvent): boolean {
    const position = this.positionOf(subjectOf(event));
    if (event.type === "forecast" || event.type === "portfolio") {
      if (event.seq === position.seq) return false;
      position.seq = event.seq;
      position.proof = proofOf(event);
      if (event.status === "deleted") this.portfolios.delete(event.portfolio);
      return true;
    }
    if (event.type === "status" && event.status === "deleted") return this.assets.delete(event.asset);
    const identity = identityOf(event);
    if (position.recent.includes(identity)) return false;
    if (position.recent.push(identity) > RECENT_EVENTS) position.recent.shift();
    if (event.type === "alert") position.alertSeq = Math.max(position.alertSeq, event.seq);
    return true;
  }

  startOver(subject: Subject): void {
    const position = this.positionOf(subject);
    position.seq = position.alertSeq = 0;
  }

  private positionOf({ asset, portfolio }: Subject): Position {
    const [positions, name] = asset === undefined ? [this.portfolios, portfolio!] : [this.assets, asset];
    let position = positions.get(name);
    if (position === undefined) {
      position = { seq: null, alertSeq: 0, recent: [] };
      positions.set(name, position);
    }
    return position;
  }
}

export function subjectOf(event: RiskEvent): Subject {
  if (event.type === "portfolio") return { portfolio: event.portfolio };
  const isPortfolio =
    event.type === "alert" && (event.rule === "portfolio-limit" || event.portfolio !== undefined);
  return isPortfolio ? { portfolio: event.asset } : { asset: event.asset };
}

function proofOf({ asOf, price }: { asOf?: string | null; price?: number }): Position["proof"] {
  return { ...(asOf && { asOf }), ...(price !== undefined && { price }) };
}

function identityOf(event: Exclude<RiskEvent, { type: "forecast" | "portfolio" }>): string {
  if (event.type === "alert") return event.id;
  if (event.type === "horizons") return `horizons ${event.seq} ${event.asOf}`;
  return `${event.type} ${event.asOf} ${event.type === "parameters" ? event.version : ""}`;
}
