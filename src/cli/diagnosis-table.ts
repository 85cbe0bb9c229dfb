import type { Diagnosis } from "../diagnostics/diagnose.js";
import type { NamedMatrix } from "../diagnostics/information.js";
import type { NewsImpact, UnconditionalMoments } from "../diagnostics/long-run.js";
import type { SpecificationTest } from "../diagnostics/tests/specification-test.js";
import { formatTable } from "../text-table.js";

export function formatDiagnosis({ tests, information, unconditionalMoments, newsImpact }: Diagnosis): string {
  const sections = [
    formatTests(tests),
    formatMatrix("Information in one observation, at scale 1", information.static),
    information.dynamic &&
      formatMatrix("Information in one observation about the scale equation", information.dynamic),
    unconditionalMoments && formatMoments(unconditionalMoments),
    formatNewsImpact(newsImpact),
  ];
  return sections.filter((section) => section !== null).join("\n");
}

function formatTests(tests: readonly SpecificationTest[]): string {
  const figures = tests.map(({ name, statistic, pValue }) => [
    name,
    statistic?.toFixed(3) ?? "-",
    formatPValue(pValue),
  ]);
  const lines = formatTable([["test", "statistic", "p-value"], ...figures]).split("\n");
  return ["meaning", ...tests.map(({ meaning }) => meaning)]
    .map((meaning, row) => `${lines[row]}  ${meaning}\n`)
    .join("");
}

function formatPValue(pValue: number | null): string {
  if (pValue === null) return "-";
  return pValue < 0.0001 ? "<0.0001" : pValue.toFixed(4);
}

function formatMatrix(title: string, { names, rows }: NamedMatrix): string {
  const cell = (value: number): string => (Math.abs(value) < 1e-7 ? "0" : value.toPrecision(4));
  return `${title}\n${formatTable([["", ...names], ...rows.map((row, index) => [names[index]!, ...row.map(cell)])])}`;
}

function formatMoments({ standardDeviation, skewness, kurtosis }: UnconditionalMoments): string {
  const rows = [
    ["standard deviation", standardDeviation?.toPrecision(4) ?? "none"],
    ["skewness", skewness?.toFixed(3) ?? "none"],
    ["kurtosis", kurtosis?.toFixed(3) ?? "none"],
  ];
  return `Unconditional moments\n${formatTable(rows)}`;
}

function formatNewsImpact(curve: readonly NewsImpact[]): string {
  const rows = curve.map(({ residual, scaleRatio, heaviness }) => [
    String(residual),
    ...[scaleRatio, heaviness.left, heaviness.right].map((value) => value.toFixed(4)),
  ]);
  const header = ["residual", "next scale / scale", "left heaviness", "right heaviness"];
  return `News impact, from the long-run state\n${formatTable([header, ...rows], 0)}`;
}
