import { Cluster } from "../../../src/kafka/client/network/cluster.js";
import { Link } from "../../../src/kafka/client/network/link.js";
import { createPartitioner } from "../../../src/kafka/client/partitioner.js";
import { PendingRecords } from "../../../src/kafka/client/pending-records.js";
import { Producer } from "../../../src/kafka/client/producer.js";

/** A feed that writes each tick once and never gives up, which kafkajs's producer does not promise. */
export class TickWriter {
  constructor(brokers, topic, partitions) {
    Object.assign(this, { topic, partitions, link: new Link(new Cluster({ brokers, clientId: "feed" })) });
  }

  async send(ticks) {
    this.producer ??= await Producer.open(this.link, null);
    const [pending, partitionOf] = [new PendingRecords(), createPartitioner(this.partitions)];
    for (const tick of ticks)
      pending.add(this.topic, partitionOf(tick.asset), { key: tick.asset, value: JSON.stringify(tick) });
    await this.producer.send(pending);
  }

  /** The node id of a group's coordinator (type 0) or a transaction's (type 1). */
  async coordinatorOf(coordinatorType, groupId) {
    const request = (broker) => broker.findGroupCoordinator({ groupId, coordinatorType });
    return (await this.link.call((cluster) => cluster.askAny(request))).coordinator.nodeId;
  }

  close() {
    this.link.close();
    this.link.cluster.close();
  }
}
