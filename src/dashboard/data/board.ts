import {
  type AlertEvent,
  connect,
  type Notice,
  type PortfolioEvent,
  type RiskEvent,
  type Stream,
} from "../../client/index.js";
import { messageOf } from "../../input-error.js";
import type { AssetRow, ServiceInfo } from "../../server/bodies.js";
import { token } from "../preferences.js";
import { AlertBook, RECENT_ALERTS } from "./alert-book.js";
import { get } from "./api.js";
import { AssetState } from "./asset-state.js";

const RELOAD_RETRY_MS = 3000;
/** Of a book's gross holdings, as the service has it. */
const LARGEST_STALE_SHARE = 0.05;

type ConnectionState =
  | { readonly state: "connecting" | "connected" }
  | { readonly state: "lost"; readonly since: number; readonly reason: string }
  | { readonly state: "locked" | "refused"; readonly reason: string };

export interface PortfolioState {
  readonly latest: PortfolioEvent;
}

/** The latest state of everything, kept in step with the service. */
export class Board {
  readonly assets: Map<string, AssetState> = new Map();
  readonly portfolios: Map<string, PortfolioState> = new Map();
  readonly alerts: AlertBook = new AlertBook();
  link: ConnectionState = { state: "connecting" };
  service: ServiceInfo | null = null;
  ready: boolean = true;
  /** Why the lists could not be loaded, while they cannot. */
  loadError: string | null = null;
  /** Goes up whenever events may have been missed, so that views load their history again. */
  epoch: number = 0;
  /** Calls of `connect`. */
  attempts: number = 0;
  private stream: Stream | null = null;
  private clockOffset: number = 0;
  /** What the stream brings while the lists are on their way, which is newer than they may be. */
  private meanwhile: RiskEvent[] | null = null;

  constructor(
    private readonly onEvent: (event: RiskEvent) => void,
    readonly changed: () => void,
  ) {}

  connect(): void {
    this.stream?.close();
    this.attempts++;
    this.link = { state: "connecting" };
    this.stream = connect({
      url: new URL(".", location.href).href,
      token: token.get() ?? undefined,
      channels: ["forecast", "alert", "portfolio"],
      onEvent: (event) => this.take(event),
      onNotice: (notice) => this.notice(notice),
    });
    this.changed();
  }

  /** The service's time, so that a wrong clock in the browser does not make a feed look stale. */
  now(): number {
    return Date.now() + this.clockOffset;
  }

  /** A book is no better than its members' prices, and is not stale while their markets are shut. */
  portfolioStatus({ latest }: PortfolioState): string {
    const now = this.now();
    let [held, unknown] = [0, 0];
    for (const { asset, weight } of latest.contributions) {
      const isLeftOut = latest.excluded.includes(asset) || latest.guessed?.includes(asset);
      held += Math.abs(weight);
      if (this.assets.get(asset)?.isStale(now) ?? !isLeftOut) unknown += Math.abs(weight);
    }
    if (latest.asOf !== null && unknown > LARGEST_STALE_SHARE * held) return "stale";
    return latest.suspect ? "suspect" : latest.status;
  }

  private take(event: RiskEvent): void {
    if (event.type === "status" && event.status === "deleted") this.assets.delete(event.asset);
    else if (event.type === "forecast" || event.type === "status") {
      const known = this.assets.get(event.asset);
      if (known) known.update(event, this.now());
      else this.assets.set(event.asset, new AssetState(event));
    }
    if (event.type === "portfolio") this.takePortfolio(event);
    if (event.type === "alert") this.alerts.record(event);
    this.meanwhile?.push(event);
    this.onEvent(event);
    this.changed();
  }

  private takePortfolio(latest: PortfolioEvent): void {
    if (latest.status === "deleted") this.portfolios.delete(latest.portfolio);
    else this.portfolios.set(latest.portfolio, { latest });
  }

  private notice(notice: Notice): void {
    switch (notice.type) {
      case "connected":
        this.link = { state: "connected" };
        this.ready = true;
        this.epoch++;
        void this.loadLists();
        break;
      case "disconnected": {
        const since = this.link.state === "lost" ? this.link.since : this.now();
        this.link = { state: "lost", since, reason: notice.reason };
        break;
      }
      case "heartbeat":
        this.ready = notice.ready;
        this.clockOffset = Date.parse(notice.time) - Date.now();
        if (this.service?.feed) void this.loadFeedStatus();
        break;
      case "refused":
        this.link = { state: notice.cause === "token" ? "locked" : "refused", reason: notice.message };
        break;
      case "resume-failed":
        if (notice.asset !== undefined && notice.reason === "unknown") this.assets.delete(notice.asset);
        if (notice.portfolio !== undefined) this.portfolios.delete(notice.portfolio);
        break;
      case "conflated":
        this.epoch++;
        break;
    }
    this.changed();
  }

  private async loadFeedStatus(): Promise<void> {
    this.service = await get<ServiceInfo>("service").catch(() => this.service);
    this.changed();
  }

  private async loadLists(): Promise<void> {
    const meanwhile: RiskEvent[] = [];
    this.meanwhile = meanwhile;
    try {
      const [service, rows, firing, recent] = await Promise.all([
        get<ServiceInfo>("service"),
        get<AssetRow[]>("assets?sparkline=true"),
        get<AlertEvent[]>("alerts?firing=true"),
        get<AlertEvent[]>(`alerts?limit=${RECENT_ALERTS}`),
      ]);
      if (this.meanwhile !== meanwhile) return;
      this.service = service;
      this.loadError = null;
      this.mergeRows(rows, meanwhile);
      this.alerts.reset(firing, recent);
      for (const event of meanwhile) if (event.type === "alert") this.alerts.record(event);
    } catch (error) {
      if (this.meanwhile !== meanwhile) return;
      this.loadError = messageOf(error);
      setTimeout(() => this.link.state === "connected" && this.loadLists(), RELOAD_RETRY_MS);
    }
    this.meanwhile = null;
    this.changed();
  }

  /** Also drops the assets that a service started afresh no longer has. */
  private mergeRows(rows: readonly AssetRow[], meanwhile: readonly RiskEvent[]): void {
    const current = new Set([...rows, ...meanwhile].map((event) => ("asset" in event ? event.asset : null)));
    for (const name of this.assets.keys()) if (!current.has(name)) this.assets.delete(name);
    for (const row of rows) this.assets.get(row.asset)?.mergeSparkline(row);
  }
}
