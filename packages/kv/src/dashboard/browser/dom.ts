// Views build fresh nodes, and `patch` carries the differences over to the page. Strings only ever become text nodes.

export type Child = Node | string | false | null | undefined;
type Attributes = Readonly<Record<string, string | number | false | undefined>>;

export function html(tag: string, attributes: Attributes = {}, ...children: Child[]): Element {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): Element {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** The element of the document that has this id. */
export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The document has no element "${id}".`);
  return element as Kind;
}

/** Calls `act` with the attribute's value when a button in `parent` that has the attribute is pressed. */
export function onPress(parent: Element, attribute: string, act: (value: string) => void): void {
  parent.addEventListener("click", ({ target }) => {
    const button = target instanceof Element ? target.closest(`[${attribute}]:not([aria-disabled=true])`) : null;
    if (button) act(button.getAttribute(attribute) as string);
  });
}

/**
 * Makes `children` the content of `parent`, while keeping the nodes that are there: so the focus stays, and what is
 * selected waits until it no longer is. Nodes with a `data-id` are matched by it, and the others in order.
 */
export function patch(parent: Element, ...children: Child[]): void {
  const wanted = nodesOf(children);
  const present = [...parent.childNodes];
  // Matches only go forward, so no node that is kept has to move, which would blur it.
  let from = 0;
  const kept = wanted.map((node) => {
    const at = present.findIndex((old, i) => i >= from && identityOf(old) === identityOf(node));
    from = at < 0 ? from : at + 1;
    return present[at];
  });
  for (const node of present) if (!kept.includes(node) && !isSelected(node)) node.remove();

  let previous: Node | undefined;
  for (const [i, node] of wanted.entries()) {
    const old = kept[i];
    if (old) update(old, node);
    else parent.insertBefore(node, previous ? previous.nextSibling : parent.firstChild);
    previous = old ?? node;
  }
}

function update(old: Node, fresh: Node): void {
  if (old instanceof Element && fresh instanceof Element) {
    for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    patch(old, ...fresh.childNodes);
  } else if (old.nodeValue !== fresh.nodeValue && !isSelected(old)) old.nodeValue = fresh.nodeValue;
}

function identityOf(node: Node): string {
  const id = node instanceof Element ? node.getAttribute("data-id") : null;
  return id === null ? node.nodeName : `=${id}`;
}

function isSelected(node: Node): boolean {
  const selection = getSelection();
  return selection !== null && !selection.isCollapsed && selection.containsNode(node, true);
}

function fill(element: Element, attributes: Attributes, children: readonly Child[]): Element {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

function nodesOf(children: readonly Child[]): Node[] {
  return children.flatMap((child) =>
    !child ? [] : typeof child === "string" ? document.createTextNode(child) : child,
  );
}
