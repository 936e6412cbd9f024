// Making and updating elements. Text only ever goes in as text.

export const byId = (id) => document.getElementById(id);

export const percent = (share) => `${100 * share}%`;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Writing the same text again would undo a selection, and make a screen reader repeat it.
export function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

// Keeps one thing for each key, so that focus and clicks survive an update.
export function keyed(make, remove = (node) => node.remove()) {
  const things = new Map();
  return (items, keyOf, update) => {
    const wanted = new Map(items.map((item) => [keyOf(item), item]));
    for (const [key, thing] of things) {
      if (!wanted.has(key) && things.delete(key)) remove(thing);
    }
    [...wanted].forEach(([key, item], index) => {
      if (!things.has(key)) things.set(key, make(item));
      update(things.get(key), item, index);
    });
  };
}

// The least of 1, 2, 5, 10, 20... that is no smaller.
export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}

export function ticks(low, high, step) {
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return { value, label: value.toFixed(digits) };
  });
}
