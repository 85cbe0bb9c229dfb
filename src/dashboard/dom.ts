export type Child = Node | string;

/** Makes an element. Strings become text nodes, so nothing from the service is ever read as markup. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  classOrAttributes: string | Readonly<Record<string, string>> = "",
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (typeof classOrAttributes !== "string") {
    for (const [name, value] of Object.entries(classOrAttributes)) element.setAttribute(name, value);
  } else if (classOrAttributes) {
    element.className = classOrAttributes;
  }
  element.append(...children);
  return element;
}

/** Leaves unchanged text alone, which spares a layout and keeps the reader's selection. */
export function setText(node: Node, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

/** A null value removes the attribute. */
export function setAttribute(element: Element, name: string, value: string | null): void {
  if (element.getAttribute(name) === value) return;
  if (value === null) element.removeAttribute(name);
  else element.setAttribute(name, value);
}

/** Replaces the children only if they differ, so that focus and selection outlive an idle redraw. */
export function setChildren(parent: Element, ...children: Child[]): void {
  const fresh = el("div", "", ...children).childNodes;
  const same =
    fresh.length === parent.childNodes.length &&
    [...fresh].every((node, index) => node.isEqualNode(parent.childNodes[index]!));
  if (!same) parent.replaceChildren(...fresh);
}

export function link(href: string, text: string): HTMLAnchorElement {
  return el("a", { href }, text);
}
