import { z } from "zod";
import type { StateRecord } from "../partition.js";
import { eraseAsset } from "../state/asset-records.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import { DELETED_PREFIX } from "../state/keys.js";
import type { Asset } from "./asset.js";

const countersSchema = z.object({ seq: z.int(), version: z.int() });

type Counters = z.infer<typeof countersSchema>;

/** All that is kept of a deleted asset: its counters, so that one of the same name gives no `seq` or version twice. */
export class DeletedAssets {
  private readonly counters: Map<string, Counters> = new Map();
  /** Deleted as their batch was read, with steps still to take. Oldest first. */
  private readonly leaving: Asset[] = [];
  private readonly changes: StateRecord[] = [];

  restore(state: ReadonlyMap<string, Uint8Array>): void {
    for (const key of state.keys()) {
      if (key.startsWith(DELETED_PREFIX))
        this.counters.set(key.slice(DELETED_PREFIX.length), decodeRecord(state, key, countersSchema));
    }
  }

  begin(asset: Asset): void {
    this.leaving.push(asset);
  }

  /** Call at its last step. `living` is the asset that has its name now, if a later tick has started one. */
  finish(asset: Asset, living: Asset | undefined): void {
    const { name, published, model } = asset;
    this.leaving.splice(this.leaving.indexOf(asset), 1);
    const counters = { seq: published.seq, version: model.version };
    eraseAsset(asset, this.changes);
    this.counters.set(name, counters);
    this.changes.push(encodeRecord(DELETED_PREFIX + name, counters));
    const next = this.leaving.find((other) => other.name === name) ?? living;
    if (next !== undefined) this.handOver(next);
  }

  /** Lets a new asset carry on from the counters of a deleted one with its name. */
  handOver({ name, published, model }: Asset): void {
    const counters = this.counters.get(name);
    if (counters === undefined) return;
    published.seq = counters.seq;
    model.version = counters.version;
    this.counters.delete(name);
    this.changes.push({ key: DELETED_PREFIX + name, value: null });
  }

  /** These must come before the records of living assets, which may have the same keys. */
  takeChanges(): StateRecord[] {
    return this.changes.splice(0);
  }
}
