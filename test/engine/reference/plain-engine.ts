import { estimatesOf, fitModel } from "../../../src/estimation/fit.js";
import { vetFit } from "../../../src/estimation/vetting.js";
import { createFilter, typicalParameters } from "../../../src/filter/create-filter.js";
import { RangeMeter } from "../../../src/filter/range-meter.js";
import { learnProfile } from "../../../src/market/seasonality.js";
import { hashText } from "../../../src/numerics/random.js";

const MINUTE = 60_000;
const WEEK = 7 * 1440;
const iso = (time) => new Date(time).toISOString();
/** 1970-01-01 was a Thursday, three days into its week. */
const minuteOfWeek = (time) => (time / MINUTE + 3 * 1440) % WEEK;
const factorAt = ({ unit, profile }, time) => unit * (profile?.[minuteOfWeek(time) % 1440] ?? 1);
const scaleOf = ({ unit, filter }) => unit * filter.scale;

/**
 * The events of one asset, straight from docs/architecture.md, with no batches, storage or code of the
 * engine. It covers ticks in time order, in UTC, on intraday bars whose price always moves.
 * `load` gives parameters that arrive after the bar that ends at `load.after`.
 */
export function plainEngine(ticks, { bar, sessionBreak, model, levels, refit, alerts, splits, load }) {
  const events = [];
  const refits = [];
  const rows = [];
  const scored = [];
  const latches = new Map();
  const isSlot = (count) => (count + hashText(ticks[0].asset)) % refit.every === 0;
  const slotFrom = (count) => (isSlot(count) ? count : slotFrom(count + 1));
  let [previous, inForce, pending, forecast] = [null, null, null, null];
  let [seq, version, nextFit, floor] = [0, 0, refit.first, 0];

  for (const current of barsOf(ticks, bar)) {
    const asOf = iso(current.end);

    // The return, unless trading paused.
    let [move, range] = [null, 0];
    if (previous !== null) {
      const crossed = splits.filter(({ time }) => previous.time < time && time <= current.time);
      const shares = crossed.reduce((product, { ratio }) => product * ratio, 1);
      const change = Math.log(current.price / previous.price) + Math.log(shares);
      const pause = current.end - previous.end;
      if (pause < sessionBreak) {
        move = change;
        range = rangeOf(current, previous.price / shares, splits);
      } else {
        events.push({ type: "gap", from: iso(previous.end), asOf, return: change });
        const size = Math.abs(change) / scaleOf(inForce) / Math.sqrt(Math.min(pause, 360 * MINUTE) / bar);
        if (size > 2) floor = scaleOf(inForce) * Math.min(Math.sqrt(1 + (size ** 2 - 4) / 10), 10);
      }
    }
    previous = current;

    // Score the last forecast, and only then learn.
    const tested = move !== null && forecast?.status === "live" ? forecast.risk : null;
    if (tested) scored.push({ long: -move > tested.at(-1).long.var, short: move > tested.at(-1).short.var });
    if (move !== null) {
      rows.push({ end: current.end, value: Math.fround(move), range: Math.fround(range) });
      if (inForce !== null) learn(inForce, rows.slice(-1));
      floor = floor > 0 && 0.85 * floor > scaleOf(inForce) ? 0.85 * floor : 0;
      if (version === 0 && rows.length % 20 === 0) inForce = warming(model, rows.slice(-200));
      if (pending === null && rows.length >= nextFit) {
        pending = { from: Math.max(0, rows.length - refit.window), to: rows.length };
        nextFit = Math.min(slotFrom(rows.length + 1), 2 * rows.length);
      }
    }

    // A fit sees nothing of its lag, but its filter does.
    if (pending !== null && rows.length === pending.to + refit.lag) {
      const sample = rows.slice(pending.from, pending.to);
      const { refusal, values, profile } = fitted(model, sample, inForce.values, version);
      refits.push({ outcome: refusal === null ? "accepted" : "rejected", reason: refusal });
      if (refusal === null) {
        inForce = started(model, values, profile, rows.slice(pending.from));
        events.push({ type: "parameters", asOf, version: ++version, source: "fit", seasonality: profile });
      }
      pending = null;
    }

    if (inForce !== null) {
      const { filter } = inForce;
      const factor = factorAt(inForce, current.end + bar) * Math.max(1, floor / scaleOf(inForce));
      const loss = (sign, probability) => ({
        var: sign * factor * filter.quantile(probability),
        es: sign * factor * filter.tailMean(probability),
      });
      const recent = scored.slice(-250);
      const count = (side) => recent.filter((breach) => breach[side]).length;
      forecast = {
        type: "forecast",
        seq: ++seq,
        asOf,
        status: version === 0 ? "warming" : "live",
        paramsVersion: version,
        price: current.price,
        return: move,
        location: factor * filter.location,
        scale: factor * filter.scale,
        tailIndex: { left: filter.tailIndex("left"), right: filter.tailIndex("right") },
        risk: levels.map((level) => ({ level, long: loss(-1, 1 - level), short: loss(1, level) })),
        breaches: {
          level: levels.at(-1),
          bars: recent.length,
          long: count("long"),
          short: count("short"),
          light: light(Math.max(count("long"), count("short")), recent.length, levels.at(-1)),
        },
      };
      events.push(forecast);

      for (const rule of alerts) {
        for (const side of rule.side ? [rule.side] : ["left", "right"]) {
          const reading = read(rule, side, forecast, tested);
          if (reading === null) continue;
          const name = rule.name ?? rule.rule;
          const { firing, firedAt } = latches.get(name + side) ?? { firing: false, firedAt: -Infinity };
          if (
            firing
              ? !reading.clears
              : !reading.fires ||
                seq < firedAt + (rule.cooldown ?? (rule.rule === "breach-rate" ? 86_400_000 / bar : 0))
          )
            continue;
          latches.set(name + side, { firing: !firing, firedAt: firing ? firedAt : seq });
          const state = firing ? "resolved" : "firing";
          const { value, threshold } = reading;
          events.push({ type: "alert", seq, asOf, rule: rule.rule, name, side, state, value, threshold });
        }
      }
    }

    // Loaded parameters go over all that is held, and stay until a fit would have as much data as they had.
    if (load?.after === current.end) {
      const { parameters, seasonality, observations } = load.fitted;
      inForce = started(model, estimatesOf(parameters), seasonality, rows);
      events.push({ type: "parameters", asOf, version: ++version, source: "loaded", seasonality });
      pending = null;
      nextFit = slotFrom(Math.max(rows.length + refit.first, Math.min(observations, refit.window)));
    }
  }
  return { events, refits };
}

/** A bar is the last tick in `(end − length, end]`. */
function barsOf(ticks, length) {
  const bars = new Map();
  for (const { time, price } of ticks) {
    const end = Math.ceil(time / length) * length;
    bars.set(end, { end, time, price, ticks: [...(bars.get(end)?.ticks ?? []), { time, price }] });
  }
  return bars.values();
}

/** From the lowest to the highest of the bar's extremes and the close before, in the shares of its own close. */
function rangeOf({ time: last, price, ticks }, before, splits) {
  const sorted = ticks.toSorted((a, b) => a.price - b.price);
  const extremes = [sorted[0], sorted.at(-1)].map((tick) =>
    splits.reduce(
      (value, { time, ratio }) => (tick.time < time && time <= last ? value / ratio : value),
      tick.price,
    ),
  );
  const prices = [...extremes, price, before];
  return ticks.length === 1 ? 0 : Math.log(Math.max(...prices) / Math.min(...prices));
}

function learn(inForce, rows) {
  for (const { end, value, range } of rows)
    inForce.filter.update(value / factorAt(inForce, end), [], range / factorAt(inForce, end));
  return inForce;
}

function started(model, values, profile, rows) {
  return learn({ filter: createFilter(model, values), values, profile, unit: 1 }, rows);
}

/** Typical parameters, sized by the mean move (capped at ten medians) and widened for the little data. */
function warming(model, rows) {
  const filter = createFilter(model, typicalParameters(model, 1));
  const sizes = rows.map(({ value }) => Math.abs(value)).sort((a, b) => a - b);
  const cap = 10 * sizes[sizes.length / 2];
  const mean = sizes.reduce((sum, size) => sum + Math.min(size, cap), 0) / sizes.length;
  const typical = (filter.tailMean(0.501) - filter.tailMean(0.499)) / 2;
  return learn({ filter, profile: null, unit: ((1 + 1.5 / rows.length) * mean) / typical }, rows);
}

function fitted(model, rows, start, version) {
  const meter = new RangeMeter();
  const profile = learnProfile(
    Float64Array.from(
      rows,
      ({ value, range }) => (model.scale.range && meter.measure(value, range)) || value,
    ),
    Uint16Array.from(rows, ({ end }) => minuteOfWeek(end)),
  );
  const observations = Float64Array.from(rows, (row) => row.value / factorAt({ unit: 1, profile }, row.end));
  const ranges = Float64Array.from(rows, (row) => row.range / factorAt({ unit: 1, profile }, row.end));
  const fit = fitModel(
    model,
    { observations, ranges },
    { start, alsoAfresh: version > 0 && version % 4 === 0 },
  );
  const refusal = vetFit(fit, { observations, ranges }, start && { model, values: start });
  return { refusal, values: estimatesOf(fit.parameters), profile };
}

/** Red takes as many breaches as it would in 250 bars. */
function light(breaches, bars, level) {
  const zone = baselZone(breaches, bars, level);
  return zone === "red" && baselZone(breaches, 250, level) !== "red" ? "amber" : zone;
}

/** By the binomial distribution function. */
function baselZone(breaches, bars, level) {
  let term = level ** bars;
  let chance = term;
  for (let k = 1; k <= breaches; k++) {
    term *= (((bars - k + 1) / k) * (1 - level)) / level;
    chance += term;
  }
  return breaches === 0 || chance < 0.95 ? "green" : chance < 0.9999 ? "amber" : "red";
}

/** The left tail is the long position's loss. `tested` is the risk that was forecast for the closed bar. */
function read(rule, side, forecast, tested) {
  const position = side === "left" ? "long" : "short";
  const varIn = (risk) => (risk.find(({ level }) => level === rule.level) ?? risk.at(-1))[position].var;
  const margin = rule.hysteresis ?? 0.1;
  if (rule.rule === "var-limit") {
    const [value, threshold] = [varIn(forecast.risk), rule.above];
    return { value, threshold, fires: value > threshold, clears: value <= threshold * (1 - margin) };
  }
  if (rule.rule === "tail-index") {
    const [value, threshold] = [forecast.tailIndex[side], rule.below];
    return { value, threshold, fires: value < threshold, clears: value >= threshold * (1 + margin) };
  }
  if (rule.rule === "breach") {
    if (tested === null) return null;
    const [value, threshold] = [side === "left" ? -forecast.return : forecast.return, varIn(tested)];
    return { value, threshold, fires: value > threshold, clears: value <= threshold };
  }
  const { bars, level, [position]: count } = forecast.breaches;
  if (bars === 0) return null;
  const zone = light(count, bars, level);
  return { value: count / bars, threshold: 1 - level, fires: zone === "red", clears: zone === "green" };
}
