import type { AlertEvent } from "../../client/index.js";
import { matchesPattern } from "../../engine/settings/asset-pattern.js";
import { messageOf } from "../../input-error.js";
import { send } from "../data/api.js";
import { Resource } from "../data/resource.js";
import { type Child, el, setText } from "../dom.js";
import { sentence } from "../format.js";
import { badge } from "../parts/badges.js";
import { panel } from "../parts/panel.js";
import { Table } from "../parts/table.js";
import { instant, zoneName } from "../time.js";

const SILENCE_FOR = "1h";
/** Other readers may add silences too. */
const RELOAD_MS = 10_000;

interface Silence {
  readonly id: string;
  readonly assets: readonly string[];
  readonly rules: readonly string[];
  readonly until: string;
  readonly comment: string;
}

/** The silences in force, and the buttons that start and end them. */
export class SilencesPanel {
  readonly element: HTMLElement;
  readonly error: HTMLElement = el("p", { class: "footnote bad", "aria-live": "polite" });
  private readonly silences: Resource<Silence[]>;
  private readonly table: Table = new Table("Silences", [
    ["Names", "name"],
    ["Rules", "wrap"],
    ["Until", "when"],
    ["Action", "number"],
  ]);
  private changes: number = 0;

  constructor(private readonly changed: () => void) {
    this.silences = new Resource("silences", changed);
    this.element = panel(
      { title: "Silences", hint: "They stop pages, never the events" },
      this.table.element,
    );
  }

  /** Rows are reused for other alerts, so a button says in its own attributes what it acts on. */
  listenTo(page: HTMLElement): void {
    page.addEventListener("click", ({ target }) => {
      if (!(target instanceof HTMLButtonElement)) return;
      const { asset, rule, silence } = target.dataset;
      if (silence !== undefined) void this.change(send("DELETE", `silences/${encodeURIComponent(silence)}`));
      else if (asset !== undefined) {
        const body = { assets: [asset], rules: [rule], until: SILENCE_FOR, comment: "From the dashboard" };
        void this.change(send("POST", "silences", body));
      }
    });
  }

  /** For the row of a firing alert. */
  actionFor({ asset, rule, name }: AlertEvent): Child {
    const isSilenced = this.silences.value?.some(
      ({ assets, rules }) =>
        (assets.length === 0 || assets.some((pattern) => matchesPattern(pattern, asset))) &&
        (rules.length === 0 || rules.includes(rule) || rules.includes(name)),
    );
    if (isSilenced) return badge("idle", "Silenced");
    return el("button", { type: "button", "data-asset": asset, "data-rule": name }, `Silence ${SILENCE_FOR}`);
  }

  render(isConnected: boolean): void {
    const { silences } = this;
    if (isConnected) silences.refresh(`${this.changes} ${Math.floor(Date.now() / RELOAD_MS)}`);
    this.table.show(
      (silences.value ?? []).map(({ id, assets, rules, until, comment }) => [
        el("span", "", assets.join(", ") || "All", el("small", "", comment)),
        rules.join(", ") || "All",
        `${instant(Date.parse(until) - (Date.parse(until) % 1000))} ${zoneName()}`,
        el("button", { type: "button", "data-silence": id }, "End"),
      ]),
      silences.error === null ? "None is in force." : sentence(silences.error),
    );
  }

  private async change(request: Promise<unknown>): Promise<void> {
    const failure = await request.then(
      () => "",
      (error: unknown) => `The silence was not changed: ${messageOf(error)}.`,
    );
    setText(this.error, failure);
    this.changes++;
    this.changed();
  }
}
