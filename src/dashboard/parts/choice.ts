import { el, setAttribute } from "../dom.js";
import { level } from "../format.js";
import { chosenLevel, levelAmong } from "../preferences.js";

/** A row of buttons of which one is pressed. */
export class Choice<Value> {
  readonly element: HTMLElement;
  private options: readonly (readonly [Value, string])[] = [];

  constructor(
    label: string,
    private readonly onChoose: (value: Value) => void,
  ) {
    this.element = el("div", { class: "choice", role: "group", "aria-label": label });
  }

  show(options: readonly (readonly [value: Value, text: string])[], chosen: Value): void {
    if (JSON.stringify(options) !== JSON.stringify(this.options)) {
      this.options = options;
      this.element.replaceChildren(...options.map(([value, text]) => this.button(value, text)));
    }
    for (const [index, [value]] of options.entries()) {
      setAttribute(this.element.children[index]!, "aria-pressed", String(value === chosen));
    }
  }

  private button(value: Value, text: string): HTMLElement {
    const button = el("button", { type: "button" }, text);
    button.addEventListener("click", () => this.onChoose(value));
    return button;
  }
}

/** The confidence level, which is remembered from page to page. */
export class LevelChoice extends Choice<number> {
  constructor(changed: () => void) {
    super("Confidence level", (value) => {
      chosenLevel.set(String(value));
      changed();
    });
  }

  /** Offers these levels, and gives the one in force. */
  offer(levels: readonly number[]): number {
    const chosen = levelAmong(levels);
    const ascending = levels.toSorted((first, second) => first - second);
    this.show(
      ascending.map((value) => [value, level(value)]),
      chosen,
    );
    return chosen;
  }
}
