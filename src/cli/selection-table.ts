import type { Selection } from "../diagnostics/selection.js";
import { formatTable } from "../text-table.js";

/** The ranking of `--model auto`, with what was held against each candidate and why the winner won. */
export function formatSelection(selection: Selection | undefined): string {
  if (selection === undefined) return "";
  const { ranking, reason } = selection;
  const rows = ranking.map(
    ({ name, objections, refusal, freeParameters, logLikelihood, aic, hqc, bic, score }) => [
      name,
      refusal === null ? objections.join("; ") || "-" : `refused: ${refusal}`,
      String(freeParameters),
      ...[logLikelihood, aic, hqc, bic, score].map((value) => value.toFixed(1)),
    ],
  );
  const header = ["candidate", "objections", "parameters", "log-likelihood", "AIC", "HQC", "BIC", "score"];
  return `${formatTable([header, ...rows], 2)}\nThe score is BIC, allowing for the priors, plus a charge for each objection. ${reason}\n\n`;
}

/** The part of a selection that goes into JSON beside the fit. */
export function selectionFields(selection: Selection | undefined): Omit<Selection, "fit"> | undefined {
  return selection && { reason: selection.reason, ranking: selection.ranking };
}
