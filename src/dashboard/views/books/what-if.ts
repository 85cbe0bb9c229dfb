import type { PortfolioEvent } from "../../../client/index.js";
import type { WhatIfAnswer } from "../../../engine/portfolio/requests/what-if.js";
import { messageOf } from "../../../input-error.js";
import { riskAt } from "../../charts/portfolio-plots.js";
import { get, send } from "../../data/api.js";
import { riskOver } from "../../data/books.js";
import { type Child, el, setChildren, setText } from "../../dom.js";
import { ABSENT, horizonName, level as percent, portfolioUnit, sentence, signed } from "../../format.js";
import { limitUse } from "../../parts/limits.js";
import { panel } from "../../parts/panel.js";
import { Table } from "../../parts/table.js";
import { instant, zoneName } from "../../time.js";

const KINDS = ["weights", "positions", "quantities"] as const;

type Holdings = Partial<Record<(typeof KINDS)[number], Record<string, number>>>;

/** Asks the service what a trade or a shock would do to a book. It changes nothing. */
export class WhatIfPanel {
  readonly element: HTMLElement;
  private readonly asset: HTMLInputElement = el("input", {
    required: "",
    list: "members",
    spellcheck: "false",
  });
  private readonly trade: HTMLInputElement = el("input", { type: "number", step: "any", placeholder: "0" });
  private readonly shock: HTMLInputElement = el("input", {
    type: "number",
    step: "any",
    min: "-100",
    placeholder: "0",
  });
  private readonly tradeLabel: HTMLElement = el("span");
  private readonly members: HTMLElement = el("datalist", { id: "members" });
  private readonly footnote: HTMLElement = el("p", { class: "footnote", "aria-live": "polite" });
  private readonly table: Table = new Table("What if", [
    ["Figure", "wrap"],
    ["Now", "number"],
    ["After", "number"],
  ]);
  private answer: WhatIfAnswer | string = "A sale is negative. Nothing is traded.";
  private asked: number = 0;

  constructor(
    private readonly path: string,
    private readonly changed: () => void,
  ) {
    const form = el(
      "form",
      "what-if",
      el("label", "", el("span", "", "Asset"), this.asset),
      el("label", "", this.tradeLabel, this.trade),
      el("label", "", el("span", "", "Price moves, %"), this.shock),
      el("button", "", "Try"),
      this.members,
    );
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      void this.ask();
    });
    this.element = panel({ title: "What if" }, form, this.table.element, this.footnote);
  }

  render(latest: PortfolioEvent, level: number): void {
    const isUnits = latest.contributions.some(({ quantity }) => quantity !== undefined);
    setText(
      this.tradeLabel,
      `Buy, ${isUnits ? "units" : latest.unit === "money" ? "in money" : "% of capital"}`,
    );
    setChildren(this.members, ...latest.contributions.map(({ asset }) => el("option", { value: asset })));
    const { answer } = this;
    this.table.show(typeof answer === "string" ? [] : rowsOf(answer, level));
    setText(this.footnote, typeof answer === "string" ? answer : noteOf(answer));
  }

  private async ask(): Promise<void> {
    const asked = ++this.asked;
    this.answer = "Asking…";
    const answer = await this.question()
      .then((question) => send<WhatIfAnswer>("POST", `${this.path}/what-if`, question))
      .catch((error: unknown) => sentence(messageOf(error)));
    if (asked === this.asked) this.answer = answer;
    this.changed();
  }

  /** The route takes the holding after the trade, so this adds the trade to what is held. */
  private async question(): Promise<object> {
    const asset = this.asset.value.trim();
    const [trade, shock] = [this.trade.valueAsNumber || 0, this.shock.valueAsNumber || 0];
    const definition = await get<Holdings>(`${this.path}/definition`);
    const kind = KINDS.find((each) => definition[each] !== undefined)!;
    const held = new Map(Object.entries(definition[kind]!)).get(asset) ?? 0;
    return {
      ...(trade !== 0 && { [kind]: { [asset]: held + (kind === "weights" ? trade / 100 : trade) } }),
      ...(shock !== 0 && { shocks: { [asset]: shock / 100 } }),
    };
  }
}

function rowsOf({ before, after, gain }: WhatIfAnswer, level: number): Child[][] {
  const unit = portfolioUnit(after.unit);
  const row = (label: string, read: (event: PortfolioEvent) => Child): Child[] => [
    label,
    read(before),
    read(after),
  ];
  const varOver = (horizon: string | null): Child[] =>
    row(`${percent(level)} VaR, ${horizonName(horizon).toLowerCase()}`, (event) =>
      unit.format((horizon === null ? riskAt(event, level) : riskOver(event, horizon, level))?.var),
    );
  return [
    ...(gain === undefined ? [] : [["Gain from the move", ABSENT, signed(gain, unit)]]),
    varOver(null),
    ...(after.outlook ?? []).map(({ horizon }) => varOver(horizon)),
    ...(after.limits ?? []).map(({ name }) =>
      row(`Limit ${name}`, ({ limits }) => {
        const limit = limits?.find((each) => each.name === name);
        return limit ? limitUse(limit) : ABSENT;
      }),
    ),
  ];
}

function noteOf({ after }: WhatIfAnswer): string {
  const caveat =
    after.status === "live" ? "" : ` It would be ${after.status}${after.note ? `: ${after.note}` : ""}.`;
  const stale = "stale" in after ? " Its prices are stale." : "";
  const suspect = after.suspect ? ` The price of ${after.suspect.join(", ")} is in doubt.` : "";
  return `As of ${instant(after.asOf)} ${zoneName()}. Nothing was traded.${caveat}${stale}${suspect}`;
}
