import type { Board } from "./data/board.js";
import { sentence } from "./format.js";
import type { Tone } from "./parts/badges.js";
import { instant, zoneName } from "./time.js";

interface Health {
  readonly tone: Tone;
  /** For the header. */
  readonly label: string;
  /** For a banner, when the figures on the page are not to be taken as current. */
  readonly warning?: string;
}

export function healthOf(board: Board): Health {
  const { link } = board;
  switch (link.state) {
    case "connecting":
      return { tone: "idle", label: "Connecting" };
    case "locked":
      return { tone: "idle", label: "Token needed" };
    case "refused":
      return {
        tone: "bad",
        label: "Refused",
        warning: `The service refused the stream. ${sentence(link.reason)}`,
      };
    case "lost": {
      const warning = `Connection lost at ${instant(link.since - (link.since % 1000))} ${zoneName()}: ${link.reason}.`;
      return {
        tone: "bad",
        label: "Disconnected",
        warning: `${warning} Figures are out of date. Reconnecting…`,
      };
    }
    case "connected":
      return healthOfFeed(board);
  }
}

function healthOfFeed(board: Board): Health {
  if (!board.ready) {
    const warning = "The service is restoring or is cut off from its broker. Figures may be out of date.";
    return { tone: "warn", label: "Not ready", warning };
  }
  if (board.loadError !== null) {
    const warning = `The alerts could not be loaded: ${board.loadError}. Trying again…`;
    return { tone: "warn", label: "Incomplete", warning };
  }
  const feed = board.service?.feed;
  if (feed?.error) {
    const isUp = feed.state === "connected";
    const warning = `The feed at ${feed.address} ${isUp ? "reported an error" : "is not being read"}. ${sentence(feed.error.text)}`;
    return { tone: "warn", label: isUp ? "Feed error" : "Feed down", warning };
  }
  const now = board.now();
  let newest = "";
  for (const asset of board.assets.values()) {
    if (asset.forecast === null) continue;
    if (!asset.isStale(now)) return { tone: "good", label: "Connected" };
    if (asset.latest.asOf > newest) newest = asset.latest.asOf;
  }
  if (newest === "") return { tone: "good", label: "Connected" };
  const warning = `The feed is stale, or these are past prices: every figure is as of ${instant(newest)} ${zoneName()} or before. The service itself is up.`;
  return { tone: "warn", label: "Not current", warning };
}
