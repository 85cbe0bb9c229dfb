import type { AlertEvent } from "../../client/index.js";
import { isPortfolioAlert } from "../data/alert-book.js";
import type { Board } from "../data/board.js";
import { el, link } from "../dom.js";
import { age, fixed, instant, LOG_RETURN, portfolioUnit, significant } from "../format.js";
import { assetHref, portfolioHref } from "../routes.js";
import { badge } from "./badges.js";

const RULE_TITLES: Readonly<Record<AlertEvent["rule"], string>> = {
  "tail-spike": "Tail spike",
  "large-move": "Large move",
  "tail-index": "Low tail index",
  "var-limit": "VaR limit",
  breach: "VaR breach",
  "breach-rate": "Breach rate",
  "stale-feed": "Stale feed",
  "refit-failing": "Re-fits failing",
  "portfolio-limit": "Portfolio limit",
  gap: "Gap",
  shock: "Shock",
  "suspect-price": "Suspect price",
  "late-ticks": "Late ticks",
  "clock-skew": "Clock skew",
};

export function alertTitle({ rule, name, side }: AlertEvent): string {
  return RULE_TITLES[rule] + (side === null ? "" : `, ${side}`) + (name === rule ? "" : ` (${name})`);
}

export function alertBadge({ state }: AlertEvent): HTMLElement {
  return state === "firing" ? badge("bad", "Fired") : badge("good", "Resolved");
}

export function alertLink(alert: AlertEvent): HTMLElement {
  return link((isPortfolioAlert(alert) ? portfolioHref : assetHref)(alert.asset), alert.asset);
}

/** A value or threshold in the unit of its rule. */
export function alertFigure(alert: AlertEvent, figure: number, board: Board): string {
  switch (alert.rule) {
    case "var-limit":
    case "gap":
    case "shock":
    case "suspect-price":
    case "large-move":
    case "breach":
      return (board.assets.get(alert.asset)?.unit ?? LOG_RETURN).format(figure);
    case "portfolio-limit": {
      const latest = board.portfolios.get(alert.asset)?.latest;
      return latest ? portfolioUnit(latest.unit).format(figure) : significant(figure, 3);
    }
    case "breach-rate":
      return `${fixed(figure * 100, 1)}%`;
    case "late-ticks":
    case "clock-skew":
    case "stale-feed":
      return age(figure * 1000);
    default:
      return Number.isInteger(figure) ? String(figure) : significant(figure, 3);
  }
}

/** For a narrow column, two lines an alert. */
export function alertItem(alert: AlertEvent, board: Board, heading: Node | string): HTMLElement {
  const [value, threshold] = [alert.value, alert.threshold].map((figure) =>
    alertFigure(alert, figure, board),
  );
  return el(
    "li",
    "",
    el("span", "subject", heading),
    el("time", "", instant(alert.asOf)),
    el("span", "what", `${alertTitle(alert)}: ${value}, threshold ${threshold}`),
  );
}
