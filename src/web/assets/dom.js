// Building and updating the page. Text only ever becomes text nodes, never markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 * @returns {Kind}
 */
export function typed(id, kind) {
  const node = document.getElementById(id);
  if (!(node instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return node;
}

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => typed(id, HTMLElement);

/**
 * Leaves unchanged text alone, so that a selection survives and a screen reader stays quiet.
 * @type {(node: Node, text: string) => void}
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @type {(list: HTMLElement, lines: string[]) => void} */
export function setLines(list, lines) {
  while (list.children.length > lines.length) list.lastChild?.remove();
  for (const [at, line] of lines.entries()) setText(list.children[at] ?? list.appendChild(element("li")), line);
}

/**
 * Replaces a menu's entries, each a value and its label, and keeps the choice.
 * @type {(select: HTMLSelectElement, entries: string[][]) => void}
 */
export function setOptions(select, entries) {
  const present = [...select.options].map((option) => [option.value, option.text]);
  if (JSON.stringify(present) === JSON.stringify(entries)) return;
  const chosen = select.value;
  select.replaceChildren(...entries.map(([value, label]) => new Option(label, value, false, value === chosen)));
}

/**
 * @template Item
 * @typedef {{node: HTMLElement, update: (item: Item) => void}} View
 */

/**
 * Keeps one view for each item of a list, so that focus and animations outlive an update.
 * @template Item
 * @param {HTMLElement} container
 * @param {(item: Item) => string} keyOf
 * @param {(item: Item) => View<Item>} create
 * @returns {(items: Item[]) => void}
 */
export function keyedList(container, keyOf, create) {
  /** @type {Map<string, View<Item>>} */
  let views = new Map();
  return (items) => {
    const before = views;
    views = new Map(items.map((item) => [keyOf(item), before.get(keyOf(item)) ?? create(item)]));
    for (const [key, view] of before) if (!views.has(key)) view.node.remove();
    for (const [at, item] of items.entries()) {
      const view = views.get(keyOf(item));
      if (!view) continue;
      view.update(item);
      if (container.children[at] !== view.node) container.insertBefore(view.node, container.children[at] ?? null);
    }
  };
}

/**
 * Asks before something that cannot be undone. The harmless answer has the focus.
 * @type {(question: string, detail: string, yes: string) => Promise<boolean>}
 */
export function confirmed(question, detail, yes) {
  const dialog = typed("confirm", HTMLDialogElement);
  setText(byId("confirm-question"), question);
  setText(byId("confirm-detail"), detail);
  setText(byId("confirm-yes"), yes);
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }),
  );
}

/**
 * Makes a button a switch.
 * @type {(id: string, on: boolean, apply: (on: boolean) => void) => void}
 */
export function toggle(id, on, apply) {
  const button = byId(id);
  /** @type {(state: boolean) => void} */
  const set = (state) => {
    button.ariaPressed = String(state);
    apply(state);
  };
  button.onclick = () => set(button.ariaPressed !== "true");
  set(on);
}
