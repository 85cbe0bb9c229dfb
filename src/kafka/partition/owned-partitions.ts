import { REKEY_PARTITION } from "../rekey/rekey-state.js";
import { Rekeyer, type RekeyerOptions } from "../rekey/rekeyer.js";
import { Owner, type OwnerOptions } from "./owner.js";

/** The partitions that the consumer group has assigned to this instance, each with its owner. */
export class OwnedPartitions {
  readonly owners: Map<number, Owner> = new Map();
  rekeyer: Rekeyer | undefined;
  private readonly leaving: Set<Promise<void>> = new Set();
  private assigned: readonly number[] = [];
  private isReopening: boolean = false;
  private stopped: boolean = false;

  constructor(
    private options: Omit<OwnerOptions, "partition"> & RekeyerOptions,
    private readonly onFatal: (error: unknown) => void,
  ) {}

  /** Starts and stops owners to match. A partition that stays assigned keeps running through a rebalance. */
  assign(assigned: readonly number[]): void {
    this.assigned = assigned;
    const partitions = this.isReopening ? [] : assigned;
    const { owners } = this;
    const released = [...owners.keys()].filter((partition) => !partitions.includes(partition));
    const taken = this.stopped ? [] : partitions.filter((partition) => !owners.has(partition));
    for (const partition of released) {
      const left = owners.get(partition)!.stop();
      owners.delete(partition);
      this.leaving.add(left);
      void left.then(() => this.leaving.delete(left));
    }
    for (const partition of taken) {
      const owner = new Owner({ ...this.options, partition });
      owner.finished.catch(this.onFatal);
      owners.set(partition, owner);
    }
    if (released.includes(REKEY_PARTITION)) {
      this.rekeyer?.stop();
      this.rekeyer = undefined;
    }
    if (taken.includes(REKEY_PARTITION)) {
      this.rekeyer = new Rekeyer(this.options);
      this.rekeyer.finished.catch(this.onFatal);
    }
    if (released.length + taken.length > 0)
      this.options.logger.info({ taken, released }, "partitions changed");
  }

  /** Lets each owner commit and stop, and starts new ones under other settings. The group sees no change. */
  async reopen(openPartition: OwnerOptions["openPartition"]): Promise<void> {
    this.options = { ...this.options, openPartition };
    this.isReopening = true;
    this.assign(this.assigned);
    await Promise.all(this.leaving);
    this.isReopening = false;
    this.assign(this.assigned);
  }

  assetNames(): string[] {
    return [...this.owners.values()].flatMap(({ loop }) => [...(loop?.assetNames() ?? [])]);
  }

  partitionWith(asset: string): number | undefined {
    for (const [partition, owner] of this.owners) if (owner.loop?.hasAsset(asset)) return partition;
    return undefined;
  }

  /** What waits to be re-keyed counts towards the partition that the re-keyer runs with. */
  lag(): Map<number, number> {
    const unkeyed = (partition: number): number =>
      (partition === REKEY_PARTITION && this.rekeyer?.loop?.lag) || 0;
    return new Map(
      [...this.owners].flatMap(([partition, { loop }]) =>
        loop ? [[partition, loop.lag + unkeyed(partition)]] : [],
      ),
    );
  }

  async stop(): Promise<void> {
    this.stopped = true;
    this.assign([]);
    await Promise.all(this.leaving);
  }
}
