import { eventually, startServe } from "../../support/service.js";

export const nameOf = (event) => event.portfolio ?? event.asset;

/** Events by asset or portfolio, in order. Only the order within one is promised. */
export function byName(events) {
  const groups = new Map();
  for (const event of events) {
    if (!groups.has(nameOf(event))) groups.set(nameOf(event), []);
    groups.get(nameOf(event)).push(event);
  }
  return groups;
}

export async function partitionsOf(instance) {
  const { body } = await instance.get("/metrics");
  return [...body.matchAll(/^tailwatch_lag\{partition="(\d+)"\}/gm)].map(([, partition]) =>
    Number(partition),
  );
}

/** Instances of `serve` on one config. Each starts with an empty disk. */
export class Fleet {
  instances = [];

  constructor(config) {
    this.config = { workers: { threads: 1 }, ...config };
  }

  async add() {
    const instance = await startServe({ config: this.config, ready: false });
    this.instances.push(instance);
    return instance;
  }

  async kill(instance) {
    this.instances.splice(this.instances.indexOf(instance), 1);
    await instance.kill();
  }

  /** Waits until the partitions are shared evenly among `instances`, and all are ready. */
  async settled(instances = this.instances) {
    const share = this.config.kafka.partitions / instances.length;
    for (const instance of instances) {
      await eventually(async () => {
        await instance.untilReady();
        return (await partitionsOf(instance)).length === share;
      }, "the partitions to be shared out");
    }
  }

  async killAll() {
    await Promise.all(this.instances.splice(0).map((instance) => instance.kill()));
  }
}
