import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import kafkajs from "kafkajs";
import { z } from "zod";
import { SECOND } from "../../market/duration.js";
import { assignPartitions } from "./assignment.js";
import { type Broker, type Generation, type GroupMember, refusalOf } from "./kafkajs.js";
import { REQUEST_TIMEOUT } from "./network/connection.js";
import type { Link } from "./network/link.js";
import type { Topics } from "./topics.js";

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;
/**
 * A group admits only members that share a protocol. Release 0.1.0 used `tailwatch-sticky`, and can read neither
 * the state nor all the commands written here, so the two never hold partitions at the same time.
 */
const PROTOCOL = "tailwatch-sticky-2";
export const SHUT_OUT =
  "is held by an older release or another program, and this instance waits for it to leave";
const heldSchema = z.array(z.int());

interface ConsumerGroupOptions {
  readonly link: Link;
  readonly groupId: string;
  readonly sessionTimeout: number;
  readonly topics: Topics;
  /** Called with all of this instance's partitions whenever the assignment may have changed. */
  readonly onAssigned: (partitions: readonly number[]) => void;
}

/**
 * This instance's membership of the consumer group. Heartbeats run apart from processing. The group only
 * assigns partitions; it is fencing that stops two instances from committing the same one.
 */
export class ConsumerGroup {
  /** False until the group has assigned partitions, and again after it has expelled this instance. */
  joined: boolean = false;
  /** Whether the group is held by instances of another release, so that this one has to wait. */
  shutOut: boolean = false;
  private memberId: string = "";
  private held: readonly number[] = [];
  private readonly events: EventEmitter = new EventEmitter().setMaxListeners(0);

  constructor(private readonly options: ConsumerGroupOptions) {}

  /** Stays in the group until `signal` aborts, or the broker gives an error that a retry cannot mend. */
  async run(signal: AbortSignal): Promise<never> {
    for (;;) {
      try {
        await this.sendHeartbeats(await this.join(), signal);
      } catch (error) {
        const refusal = refusalOf(error);
        if (refusal === "UNKNOWN_MEMBER_ID") {
          this.memberId = "";
          this.joined = false;
          this.hold([]);
        } else if (refusal === "INCONSISTENT_GROUP_PROTOCOL") {
          this.shutOut = true;
          this.options.link.cluster.listener?.trouble(`group ${this.options.groupId} ${SHUT_OUT}`);
          await sleep(SECOND, undefined, { signal });
        } else if (refusal !== "REBALANCE_IN_PROGRESS" && refusal !== "ILLEGAL_GENERATION") throw error;
      }
    }
  }

  /** Resolves after the next successful join or heartbeat, which shows that the assignment is current. */
  async confirmed(signal: AbortSignal): Promise<void> {
    await once(this.events, "confirmed", { signal });
  }

  /** Lets the others take over now, rather than after the session timeout. */
  async leave(link: Link): Promise<void> {
    const { groupId } = this.options;
    const { memberId } = this;
    if (memberId === "") return;
    await link.call(
      // Not in the group's own lane, where a join may be waiting for its answer.
      (cluster) =>
        cluster.askCoordinator({ kind: "group", id: groupId, lane: "queries" }, (broker) =>
          broker.leaveGroup({ groupId, memberId }),
        ),
      { retryFor: SECOND },
    );
  }

  private async join(): Promise<Generation> {
    const { groupId, sessionTimeout, topics } = this.options;
    const { ticks, commands } = topics;
    const userData = Buffer.from(JSON.stringify(this.held));
    const metadata = MemberMetadata.encode({ version: 0, topics: [ticks.name, commands.name], userData });
    // The coordinator answers a join only when every member has rejoined or timed out.
    const slow = sessionTimeout + REQUEST_TIMEOUT;
    const request = { groupId, sessionTimeout, rebalanceTimeout: sessionTimeout, memberId: this.memberId };
    const joined = await this.ask(
      (broker) => broker.joinGroup({ ...request, groupProtocols: [{ name: PROTOCOL, metadata }] }),
      slow,
    );
    this.memberId = joined.memberId;
    this.shutOut = false;
    const generation = { groupId, memberId: joined.memberId, generationId: joined.generationId };
    const groupAssignment = joined.leaderId === joined.memberId ? this.assign(joined.members) : [];
    const synced = await this.ask((broker) => broker.syncGroup({ ...generation, groupAssignment }), slow);
    const assigned = MemberAssignment.decode(synced.memberAssignment)?.assignment[ticks.name] ?? [];
    this.hold(assigned.filter((partition) => partition < ticks.partitions));
    this.joined = true;
    return generation;
  }

  private assign(members: readonly GroupMember[]): { memberId: string; memberAssignment: Buffer }[] {
    const { ticks, commands } = this.options.topics;
    const held = members.map(({ memberId, memberMetadata }): [string, number[]] => {
      const { userData } = MemberMetadata.decode(memberMetadata)!;
      return [memberId, heldSchema.parse(JSON.parse(String(userData)))];
    });
    return [...assignPartitions(new Map(held), ticks.partitions)].map(([memberId, assigned]) => {
      const assignment = { [ticks.name]: assigned, [commands.name]: assigned };
      const userData = Buffer.alloc(0);
      return { memberId, memberAssignment: MemberAssignment.encode({ version: 0, assignment, userData }) };
    });
  }

  private async sendHeartbeats(
    { groupId, memberId, generationId }: Generation,
    signal: AbortSignal,
  ): Promise<never> {
    const { sessionTimeout } = this.options;
    const request = { groupId, memberId, groupGenerationId: generationId };
    for (;;) {
      this.events.emit("confirmed");
      await sleep(Math.min(sessionTimeout / 4, 2 * SECOND), undefined, { signal });
      await this.ask((broker) => broker.heartbeat(request), sessionTimeout / 2);
    }
  }

  private hold(partitions: readonly number[]): void {
    this.held = partitions;
    this.options.onAssigned(partitions);
  }

  private ask<Answer>(request: (broker: Broker) => Promise<Answer>, timeout: number): Promise<Answer> {
    const { link, groupId } = this.options;
    return link.call((cluster) =>
      cluster.askCoordinator({ kind: "group", id: groupId, lane: "group" }, request, timeout),
    );
  }
}
