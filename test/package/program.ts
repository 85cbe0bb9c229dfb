// Compiled and run inside a project that has installed the package.
import { backtest, createFilter, fit as fitModel, forecastRisk, type RiskEvent } from "tailwatch";
import { connect } from "tailwatch/client";

const returns = Array.from({ length: 400 }, (_, index) => 0.01 * Math.sin(index * index) ** 3);
const valueAtRisk: number = -createFilter(fitModel(returns, { model: "beta-t-egarch" })).quantile(0.01);

const stream = connect({
  url: "http://127.0.0.1:8080",
  onEvent(event: RiskEvent): void {
    // @ts-expect-error Only some events have a seq, which types that had decayed to `any` would not notice.
    console.log(event.seq);
  },
});
// Closed before it has opened a socket.
stream.close();

const functions = [backtest, forecastRisk({ bar: "1m" })].map((each) => typeof each);
console.log(JSON.stringify({ isLoss: valueAtRisk > 0, functions, positions: stream.positions() }));
