import betaincinv from "@stdlib/math-base-special-betaincinv";
import betaln from "@stdlib/math-base-special-betaln";
import digamma from "@stdlib/math-base-special-digamma";
import trigamma from "@stdlib/math-base-special-trigamma";

const POWERS = { none: 0, "inverse-root": 0.5, inverse: 1 };
const TAILS = ["leftTail", "rightTail"];

/**
 * The two-piece Student t filter, straight from the textbook formulas in docs/models.md. It shares no
 * code with the product: no symbolic derivatives, no tables, no series.
 */
export class PlainFilter {
  components = [0, 0];
  burst = 1;
  shares = { long: 0.46, recent: 0.46, bars: 5 };
  drift = 0;
  tails = {};
  lastScores = {};

  constructor(spec, values) {
    this.spec = spec;
    this.values = values;
    this.weights = [values.skew ?? 0.5, 1 - (values.skew ?? 0.5)];
    this.names = spec.shapes.tail ? ["tail", "tail"] : TAILS;
    for (const name of this.names)
      if (spec.shapes[name]?.dynamics) this.tails[name] = values[`${name}.level`];
    if ("firstLogScale" in values) this.components[0] = values.firstLogScale - values.logScale;
  }

  forecast() {
    const { spec, values, weights } = this;
    const eta = this.names.map((name) =>
      name in this.tails
        ? spec.shapes[name].floor + Math.exp(this.tails[name])
        : 1 / values[`${name}.inverseIndex`],
    );
    const peaks = eta.map((index) => Math.exp(-betaln(0.5, index / 2)) / Math.sqrt(index));
    const peak = 1 / (weights[0] / peaks[0] + weights[1] / peaks[1]);
    const mass = [0, 1].map((i) => (peak * weights[i]) / peaks[i]);
    const slow = Math.exp(values.logScale + this.components[0] + this.components[1]);
    const scale = slow * Math.sqrt(this.burst);
    const pull = [0, 1].map((i) => (mass[i] * 2 * weights[i] * 2 * peaks[i] * eta[i]) / (eta[i] - 1));
    const mean = spec.location.martingale ? pull[1] - pull[0] : 0;
    const location = values.location + this.drift + ((values["location.riskPremium"] ?? 0) - mean) * scale;
    return { eta, peaks, peak, mass, slow, scale, mean, location, meanSize: pull[0] + pull[1] };
  }

  logDensity(y) {
    const { eta, peak, scale, location } = this.forecast();
    const i = y <= location ? 0 : 1;
    const x = ((y - location) / (2 * this.weights[i] * scale)) ** 2 / eta[i];
    return Math.log(peak / scale) - ((eta[i] + 1) / 2) * Math.log1p(x);
  }

  /** For a probability well inside one side. */
  risk(probability) {
    const { eta, peaks, mass, scale, location } = this.forecast();
    const i = probability < 0.5 ? 0 : 1;
    const share = Math.min(probability, 1 - probability) / mass[i];
    const t = Math.sqrt(eta[i] * (1 / betaincinv(share, eta[i] / 2, 0.5) - 1));
    const density = peaks[i] * (1 + (t * t) / eta[i]) ** (-(eta[i] + 1) / 2);
    const beyond = (2 * density * (eta[i] + t * t)) / ((eta[i] - 1) * share);
    const reach = (i === 0 ? -2 : 2) * this.weights[i] * scale;
    return { quantile: location + reach * t, tailMean: location + reach * beyond };
  }

  /** The absolute return that usually comes with this range. */
  sizeOfRange(y, range) {
    const { shares } = this;
    shares.bars = Math.min(shares.bars + 1, 500);
    shares.long += (Math.abs(y) / range - shares.long) / shares.bars;
    shares.recent += (Math.abs(y) / range - shares.recent) / 12;
    if (Math.abs(shares.recent - shares.long) > 0.23) Object.assign(shares, { long: shares.recent, bars: 5 });
    return (range * shares.long * 0.5) / 0.46;
  }

  update(y, covariates = [], range = 0) {
    const { spec, values } = this;
    const now = this.forecast();
    const { eta, mass, scale, mean } = now;
    const z = (y - now.location) / scale;
    const i = z <= 0 ? 0 : 1;
    const ratio = (residual) => (residual / (2 * this.weights[i])) ** 2 / eta[i];
    const size = (residual) => ((eta[i] + 1) * ratio(residual)) / (1 + ratio(residual));
    const average = (of) => mass[0] * of(0) + mass[1] * of(1);
    const explained = (equation) =>
      spec.covariates.reduce(
        (total, name, k) =>
          total +
          (values[`${equation}.covariate.${name}`] ?? 0) * (covariates[k] - values[`covariate.${name}.mean`]),
        0,
      );

    if (spec.location.dynamics === "qar") {
      const information = average((k) => (eta[k] + 1) / (eta[k] + 3) / (2 * this.weights[k]) ** 2);
      const step = (scale * size(z)) / z / information ** POWERS[spec.location.scaling];
      this.drift =
        values["location.persistence"] * this.drift +
        values["location.response"] * step +
        explained("location");
    }

    const slowZ = (z * scale) / now.slow;
    const gain = average((k) => (2 * eta[k]) / (eta[k] + 3)) ** -POWERS[spec.scale.scaling];
    const score = size(slowZ) * (1 - mean / slowZ) - 1;
    const signed =
      (i === 0 ? 1 : -1) * size(slowZ) - (spec.scale.leverage === "centred" ? 2 * mass[0] - 1 : 0);
    const departure = this.components[0] + this.components[1];
    const m = spec.scale.range && range > 0 ? this.sizeOfRange(y, range) : 0;
    const r = m / now.slow / now.meanSize;
    const capped = 5 * Math.tanh(r / 5);
    const [news, fall] =
      m > 0 ? [capped - 0.975, capped * Math.tanh((now.location - y) / m)] : [gain * score, gain * signed];
    for (const [k, name] of ["scale", "scale2"].slice(0, spec.scale.components).entries()) {
      const step = values[`${name}.response`] * news + (values[`${name}.leverage`] ?? 0) * fall;
      this.components[k] = values[`${name}.persistence`] * this.components[k] + step + explained(name);
    }
    if (m > 0) {
      const { burstPersistence, burstResponse } = spec.scale.range;
      const cap = (spec.scale.burst.cap * spec.scale.burst.response) / burstResponse;
      this.burst =
        1 + burstPersistence * (this.burst - 1) + burstResponse * (r ** 2 / (1 + r ** 2 / cap) - 1.2);
    } else if (spec.scale.burst) {
      const { persistence, response, neutral, cap } = spec.scale.burst;
      this.burst =
        1 + persistence * (this.burst - 1) + response * (slowZ ** 2 / (1 + slowZ ** 2 / cap) - neutral);
    }

    const surprise = (size(z) - eta[i] * Math.log1p(ratio(z))) / 2;
    for (const name of Object.keys(this.tails)) {
      const side = this.names.indexOf(name);
      const own = name === "tail" ? 1 : mass[side];
      this.moveTail(name, eta[side], own, this.names[i] === name ? surprise : 0, explained(name), departure);
    }
  }

  moveTail(name, eta, mass, surprise, explained, departure) {
    const { floor, scaling, maxStep, limits, lightFrom = Infinity } = this.spec.shapes[name];
    const value = (key) => this.values[`${name}.${key}`] ?? 0;
    const c = (eta / 2) * (digamma((eta + 1) / 2) - digamma(eta / 2) - 1 / eta);
    const j =
      (eta / 2) ** 2 *
      (trigamma(eta / 2) - trigamma((eta + 1) / 2) - (2 * (eta + 5)) / (eta * (eta + 1) * (eta + 3)));
    const link = (eta - floor) / eta;
    const lightness = Math.max(1, eta / lightFrom);
    const information = (lightness * link) ** 2 * (mass * j + mass * (1 - mass) * c ** 2);
    const score = (link * (mass * c + surprise)) / information ** POWERS[scaling];
    const step = value("response") * score + value("laggedResponse") * (this.lastScores[name] ?? 0);
    const cap = maxStep + Math.log(lightness);
    const capped = maxStep ? cap * Math.tanh(step / cap) : step;
    const [low, high] = (limits ?? [floor, Infinity]).map((limit) => Math.log(limit - floor));
    const level = Math.min(
      Math.max(value("level") + value("followsScale") * Math.tanh(departure), low),
      high,
    );
    const next = level + value("persistence") * (this.tails[name] - level) + capped + explained;
    this.tails[name] = Math.min(Math.max(next, low), high);
    this.lastScores[name] = score;
  }
}
