import { openStream } from "../support/service.js";

const EVENT_TYPES = ["forecast", "alert", "gap", "parameters"];

/** Each asset's events in order. Assets may interleave differently from run to run. */
export function byAsset(events) {
  const grouped = new Map();
  for (const event of events.filter(({ type }) => EVENT_TYPES.includes(type))) {
    if (!grouped.has(event.asset)) grouped.set(event.asset, []);
    grouped.get(event.asset).push(event);
  }
  return grouped;
}

/** A client that follows a service through restarts, resuming each asset from its last forecast. */
export class Recorder {
  events = [];

  constructor(assets) {
    this.assets = assets;
  }

  async attach(service) {
    await this.collect();
    const resume = this.assets.map((asset) => {
      const last = this.events.findLastIndex((event) => event.type === "forecast" && event.asset === asset);
      // What followed the last forecast will come again.
      this.events = this.events.filter((event, index) => index <= last || event.asset !== asset);
      return { asset, seq: this.events[last]?.seq ?? 0 };
    });
    this.stream = await openStream(service.url);
    await this.stream.subscribe({ channels: ["forecast", "alert", "parameters"], resume });
  }

  /** Call once the service has ended. */
  async collect() {
    await this.stream?.closed;
    this.events.push(...(this.stream?.messages.splice(0) ?? []));
    return byAsset(this.events);
  }
}
