import { figure } from "../../engine/alerts/wording.js";
import type { FiredAlert } from "../alerts.js";
import type { BacktestResult } from "../assets.js";
import { type Cell, type ReportTable, shortTime } from "./tables.js";

const LISTED = 25;

export function alertTables(result: BacktestResult): ReportTable[] {
  const { days, fired, criticals, warnings } = result.alerts;
  const rate = (count: number): string => `${count} (${figure(count / days, 2)} a day)`;
  const listed = new Set(fired.toSorted(worstFirst).slice(0, LISTED));
  const rest = fired.length > LISTED ? ` These are the ${LISTED} worst, and --json has them all.` : "";
  const rowOf = ({ asOf, severity = "critical", name, summary = "" }: FiredAlert): Cell[] => [
    { text: shortTime(asOf, result.bar) },
    { text: severity, tone: severity === "critical" ? "bad" : "warn" },
    { text: name },
    { text: summary, wraps: true },
  ];
  return [
    {
      title: "Alerts that would have fired",
      header: ["Time", "Severity", "Rule", "Summary"],
      labels: 4,
      rows: fired.filter((alert) => listed.has(alert)).map(rowOf),
      footnote: `In ${days} days with prices, critical: ${rate(criticals)}, warning: ${rate(warnings)}.${rest}`,
    },
  ];
}

function worstFirst(first: FiredAlert, second: FiredAlert): number {
  const isWarning = ({ severity }: FiredAlert): number => Number(severity === "warning");
  return isWarning(first) - isWarning(second) || Math.abs(second.move ?? 0) - Math.abs(first.move ?? 0);
}
