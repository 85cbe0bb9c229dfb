import type { AlertEvent } from "../../client/index.js";
import { isPortfolioAlert } from "../data/alert-book.js";
import type { Board } from "../data/board.js";
import { el, link } from "../dom.js";
import { age, fixed, LOG_RETURN, portfolioUnit, significant, tailIndex } from "../format.js";
import { assetHref, portfolioHref } from "../routes.js";
import { instant } from "../time.js";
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

/** An alert that was stored without a severity counts as critical. */
export function isCritical({ severity }: AlertEvent): boolean {
  return severity !== "warning";
}

export function alertBadge(alert: AlertEvent): HTMLElement {
  if (alert.state === "resolved") return badge("good", "Resolved");
  return isCritical(alert) ? badge("bad", "Critical") : badge("warn", "Warning");
}

/** Those of the alerts that are firing, for the head of a page. */
export function alertPill(alert: AlertEvent): HTMLElement {
  const tone = isCritical(alert) ? "bad" : "warn";
  return el("span", { class: `pill ${tone}`, title: alert.summary ?? "" }, badge(tone, alertTitle(alert)));
}

/** The service's own sentence, which alerts stored in format 1 lack. */
export function alertSentence(alert: AlertEvent, board: Board): string {
  const { summary, value, threshold } = alert;
  if (summary !== undefined) return summary;
  return `${alertFigure(alert, value, board)}, against ${alertFigure(alert, threshold, board)}.`;
}

export function alertLink(alert: AlertEvent): HTMLElement {
  return link((isPortfolioAlert(alert) ? portfolioHref : assetHref)(alert.asset), alert.asset);
}

/** A value or threshold in the unit of its rule. */
function alertFigure(alert: AlertEvent, figure: number, board: Board): string {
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
    case "tail-spike":
      return `Tail index ${tailIndex(1 / figure)}`;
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
  return el(
    "li",
    "",
    el("span", "subject", heading),
    el("time", "", instant(alert.asOf)),
    el("span", "what", el("b", "", `${alertTitle(alert)}. `), alertSentence(alert, board)),
  );
}
