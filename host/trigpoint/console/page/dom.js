// Builds the page's parts. Everything goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

const filledFrom = new WeakMap();

/** Gives `parent` a child for each item. Unchanged items leave it alone, and so keep a selection. */
export function fill(parent, items, make) {
  const source = JSON.stringify(items);
  if (filledFrom.get(parent) === source) return;
  filledFrom.set(parent, source);
  parent.replaceChildren(...items.map((item) => make(item)));
}

export function fillFacts(list, facts) {
  fill(list, facts, ([name, value]) => element("div", element("dt", name), element("dd", value)));
}

export function fillList(list, texts) {
  fill(list, texts, (text) => element("li", text));
}
