import { type Child, el } from "../dom.js";

interface PanelHead {
  readonly title: string;
  readonly hint?: Child;
  readonly tools?: Child;
}

export function panel({ title, hint, tools }: PanelHead, ...body: Child[]): HTMLElement {
  const head = el("header", "panel-head", el("h2", "", title));
  if (hint !== undefined) head.append(el("span", "hint", hint));
  if (tools !== undefined) head.append(el("div", "tools", tools));
  return el("section", { class: "panel", "aria-label": title }, head, ...body);
}

/** One headline figure, for a `dl.figures`. */
export function figure(label: string, value: Child, detail: Child = ""): HTMLElement {
  return el("div", "figure", el("dt", "", label), el("dd", "value", value), el("dd", "detail", detail));
}

export function emptyState(title: string, ...explanation: Child[]): HTMLElement {
  return el("div", "empty", el("p", "empty-title", title), ...explanation.map((part) => el("p", "", part)));
}
