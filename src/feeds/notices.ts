import { SECOND } from "../market/duration.js";

const QUIET_TIME = 10 * SECOND;
const MOST_TOPICS = 100;

export type Report = (level: "info" | "warn" | "error", text: string) => void;

/** Passes on a topic's first notice and then one every ten seconds, since trouble can come with every message. */
export function throttled(report: Report): (level: "warn" | "error", topic: string, text: string) => void {
  const topics = new Map<string, { time: number; passedOver: number }>();
  return (level, topic, text) => {
    const now = performance.now();
    for (const [name, { time }] of topics.size < MOST_TOPICS ? [] : topics) {
      if (now - time >= QUIET_TIME) topics.delete(name);
    }
    const last = topics.get(topic);
    if (last !== undefined && now - last.time < QUIET_TIME) last.passedOver++;
    else if (last !== undefined || topics.size < MOST_TOPICS) {
      topics.set(topic, { time: now, passedOver: 0 });
      report(level, last?.passedOver ? `${text} (and ${last.passedOver} more since the last notice)` : text);
    }
  };
}
