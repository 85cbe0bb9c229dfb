import type { ForecastEvent, ParametersEvent } from "../../client/index.js";
import { Resource } from "../data/resource.js";
import { type Child, el, setText } from "../dom.js";
import { ABSENT, count, estimateWithError, fixed, sentence, significant } from "../format.js";
import { badge } from "../parts/badges.js";
import { panel } from "../parts/panel.js";
import { Table } from "../parts/table.js";
import { instant, zoneName } from "../time.js";

const SIGNIFICANCE = 0.05;

/** The parameter set in force, and the tests stored with it. */
export class ModelPanels {
  readonly element: HTMLElement;
  private readonly fitted: Resource<ParametersEvent>;
  private readonly hint: HTMLElement = el("span");
  private readonly footnote: HTMLElement = el("p", "footnote");
  private readonly parameters: Table = new Table("Parameters", [
    ["Parameter", "wrap"],
    ["Estimate", "number"],
    ["Standard error", "number"],
  ]);
  private readonly diagnostics: Table = new Table("Diagnostics", [
    ["Test", "wrap"],
    ["Statistic", "number from-tablet"],
    ["p-value", "number"],
  ]);

  constructor(assetPath: string, changed: () => void) {
    this.fitted = new Resource(`${assetPath}/parameters`, changed);
    this.element = el(
      "div",
      "split reversed",
      panel({ title: "Parameters", hint: this.hint }, this.parameters.element, this.footnote),
      panel(
        { title: "Diagnostics", hint: "Of the last fit; marked where p is below 0.05" },
        this.diagnostics.element,
      ),
    );
  }

  refresh(forecast: ForecastEvent, epoch: number): void {
    if (forecast.status === "live") this.fitted.refresh(`${epoch} ${forecast.paramsVersion}`);
  }

  render(forecast: ForecastEvent): void {
    const { value, error } = this.fitted;
    const isWarming = forecast.status === "warming";
    const set = isWarming || error !== null ? null : value;
    const waiting = isWarming
      ? "None until the first fit is in force."
      : error
        ? sentence(error)
        : "Loading…";
    const estimates = Object.entries(set?.parameters ?? {});
    this.parameters.show(
      estimates.map(([name, { estimate, standardError }]) => [
        name,
        ...estimateWithError(estimate, standardError),
      ]),
      waiting,
    );
    this.diagnostics.show(
      set?.diagnostics.map(testRow) ?? [],
      set ? "None were stored with these parameters." : waiting,
    );
    setText(this.hint, set ? `${set.model.name}, version ${set.version}` : "");
    setText(this.footnote, set ? describeFit(set) : "");
  }
}

function testRow({ name, statistic, pValue, meaning }: ParametersEvent["diagnostics"][number]): Child[] {
  const shown = pValue === null ? ABSENT : pValue < 0.001 ? "< 0.001" : fixed(pValue, 3);
  const isMarked = pValue !== null && pValue < SIGNIFICANCE;
  return [
    el("span", "", name, el("small", "", meaning)),
    significant(statistic, 3),
    isMarked ? badge("warn", shown) : shown,
  ];
}

function describeFit({ source, observations, logLikelihood, converged, asOf }: ParametersEvent): string {
  const facts = [
    source === "loaded" ? "Loaded" : "Fitted",
    observations > 0 && count(observations, "observation"),
    logLikelihood !== null && `log-likelihood ${fixed(logLikelihood, 1)}`,
    !converged && "not converged",
    asOf !== null && `in force since ${instant(asOf)} ${zoneName()}`,
  ];
  return sentence(facts.filter(Boolean).join("; "));
}
