import type { Board } from "../data/board.js";
import { el } from "../dom.js";
import { token } from "../preferences.js";
import type { View } from "./view.js";

export class SignInView implements View {
  readonly title: string = "Token needed";
  readonly element: HTMLElement;
  private readonly input: HTMLInputElement = el("input", {
    id: "token",
    type: "password",
    required: "",
    autocomplete: "off",
    pattern: "\\s*[!-~]+\\s*",
    title: "Printable ASCII characters without spaces",
  });

  constructor(board: Board) {
    const form = el(
      "form",
      "panel sign-in",
      el("h1", "", "This service needs a token"),
      el("p", "hint", "One with read scope is enough. It is kept in this tab only, until the tab closes."),
      el("label", { for: "token" }, "Token"),
      this.input,
      ...(token.get()
        ? [el("p", { class: "badge bad", role: "alert" }, "That token was not accepted.")]
        : []),
      el("button", "primary", "Connect"),
    );
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      token.set(this.input.value.trim());
      board.connect();
    });
    this.element = el("div", "page", form);
    queueMicrotask(() => this.input.focus());
  }

  render(): void {}
}
