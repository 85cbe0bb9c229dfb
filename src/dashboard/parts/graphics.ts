import { el } from "../dom.js";

const SVG = "http://www.w3.org/2000/svg";

/** A line scaled from zero, so that a steady series looks steady. It fills the box that CSS gives it. */
export function sparkline(values: readonly number[], slots: number): Element {
  const low = Math.min(0, ...values);
  const range = Math.max(0, ...values) - low || 1;
  const left = slots - values.length;
  const points = values.map(
    (value, index) => `${left + index},${(100 - (94 * (value - low)) / range).toFixed(0)}`,
  );
  const line = points.length > 1 ? `M${points.join("L")}` : "";
  return svg(
    "svg",
    {
      class: "sparkline",
      viewBox: `0 0 ${slots - 1} 100`,
      preserveAspectRatio: "none",
      "aria-hidden": "true",
    },
    svg("path", { class: "area", d: line && `${line}V100H${left}Z` }),
    svg("path", { class: "line", d: line }),
  );
}

/** A bar from `from` to `to`, as shares of its track. */
export function meter(from: number, to: number, className: string): HTMLElement {
  const clamp = (share: number): number => Math.round(100 * Math.max(0, Math.min(share, 1)));
  const bar = el("i");
  bar.style.marginInline = `${clamp(Math.min(from, to))}% ${100 - clamp(Math.max(from, to))}%`;
  return el("span", `meter ${className}`, bar);
}

function svg(tag: string, attributes: Readonly<Record<string, string>>, ...children: Element[]): Element {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
