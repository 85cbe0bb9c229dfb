import type { RiskEvent } from "../../client/index.js";

/** One page of the dashboard. */
export interface View {
  readonly element: HTMLElement;
  readonly title: string;
  /** Called a few times a second at most, and at least once a second. */
  render(): void;
  /** Every event of the stream, for a page that keeps history. */
  take?(event: RiskEvent): void;
  destroy?(): void;
}
