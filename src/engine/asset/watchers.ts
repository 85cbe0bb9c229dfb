import { z } from "zod";
import type { StateRecord } from "../partition.js";
import { membersOf, type PortfolioDefinition } from "../portfolio/definition.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import { WATCHERS_PREFIX } from "../state/keys.js";

const NONE: readonly string[] = [];

/** Which portfolios want each asset's bars. An asset may be watched before, or without ever, being seen here. */
export class Watchers {
  private readonly configured: Map<string, readonly string[]> = new Map();
  private readonly watched: Map<string, readonly string[]> = new Map();
  private readonly changed: Set<string> = new Set();

  constructor(portfolios: Readonly<Record<string, PortfolioDefinition>>) {
    for (const [portfolio, definition] of Object.entries(portfolios)) {
      for (const member of membersOf(definition)) {
        this.configured.set(member, [...(this.configured.get(member) ?? NONE), portfolio]);
      }
    }
  }

  restore(state: ReadonlyMap<string, Uint8Array>): void {
    for (const key of state.keys()) {
      if (!key.startsWith(WATCHERS_PREFIX)) continue;
      this.watched.set(key.slice(WATCHERS_PREFIX.length), decodeRecord(state, key, z.array(z.string())));
    }
  }

  portfoliosOf(asset: string): readonly string[] {
    const configured = this.configured.get(asset) ?? NONE;
    const watched = this.watched.get(asset);
    return watched === undefined ? configured : [...new Set([...configured, ...watched])];
  }

  watch(asset: string, portfolio: string, on: boolean): void {
    const portfolios = (this.watched.get(asset) ?? NONE).filter((other) => other !== portfolio);
    if (on) portfolios.push(portfolio);
    if (portfolios.length > 0) this.watched.set(asset, portfolios);
    else this.watched.delete(asset);
    this.changed.add(asset);
  }

  save(changes: StateRecord[]): void {
    for (const asset of this.changed) {
      const key = WATCHERS_PREFIX + asset;
      const portfolios = this.watched.get(asset);
      changes.push(portfolios === undefined ? { key, value: null } : encodeRecord(key, portfolios));
    }
    this.changed.clear();
  }
}
