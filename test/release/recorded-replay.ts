// A short replay of simulated prices, written as one readable line an event.
import { inTimeOrder, minuteOf, simulate } from "./prices.js";
import { replayTicks } from "./replay-ticks.js";

export const RECORDING = new URL("../fixtures/recorded-replay.txt", import.meta.url);

const HEADING = `# What \`replay\` gives for test/release/recorded-replay.ts. If a change moves these figures, run
# \`npm run record:replay\` and say in the commit why they moved. Each var and es is at 99%, long then short.`;

const config = {
  refit: { first: 100, every: 50, lag: 5 },
  alerts: [{ rule: "var-limit", above: 0.006, side: "left" }, { rule: "breach" }],
  portfolios: { book: { weights: { A: 0.7, B: -0.3 }, market: "A", limits: [{ threshold: 0.004 }] } },
};

// A storm on each side of the first fit, a pause of 40 minutes in both assets, and three bars that B misses.
const volatility = (minute) => (minute % 65 >= 50 && minute < 150 ? 0.004 : 0.001);
const outside = (from, to) => (tick) => minuteOf(tick) < from || minuteOf(tick) >= to;
const ticks = inTimeOrder(
  simulate("A", 11, { to: 220, volatility }),
  simulate("B", 12, { to: 220, volatility }).filter(outside(200, 203)),
).filter(outside(150, 190));

function figuresOf(event) {
  const top = event.risk?.at(-1);
  switch (event.type) {
    case "forecast": {
      const { seq, status, paramsVersion, location, scale, tailIndex, breaches } = event;
      return [
        [
          `#${seq}`,
          status,
          `v${paramsVersion}`,
          "return",
          event.return,
          "location",
          location,
          "scale",
          scale,
        ],
        ["tails", tailIndex.left, tailIndex.right, "var", top.long.var, top.short.var],
        ["es", top.long.es, top.short.es, "breaches", `${breaches.long}+${breaches.short}/${breaches.bars}`],
      ].flat();
    }
    case "portfolio":
      return [
        [`#${event.seq}`, event.status, `v${event.paramsVersion}`, "return", event.return],
        top ? ["var", top.var, "es", top.es, "covar", top.covar, "historical", top.historicalVar] : [],
        event.missing.length > 0 ? ["missing", ...event.missing] : [],
      ].flat();
    case "alert":
      return [`#${event.seq}`, event.name, event.side, event.state, event.value, "against", event.threshold];
    case "gap":
      return ["from", event.from.slice(11, 16), "return", event.return];
    case "parameters":
      return [`v${event.version}`, event.source];
    default:
      return [event.status];
  }
}

function lineOf(event) {
  const words = [event.asOf?.slice(11, 16), event.portfolio ?? event.asset, event.type, ...figuresOf(event)];
  return words
    .map((word) => (typeof word === "number" ? Number(word.toPrecision(6)) : (word ?? "-")))
    .join(" ");
}

export async function replayAsText() {
  const events = await replayTicks(ticks, config);
  return `${[HEADING, ...events.map(lineOf)].join("\n")}\n`;
}
