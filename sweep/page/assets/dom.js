// Helpers that build elements. Text enters only as text nodes, so no name can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const created = document.createElement(tag);
  if (className) created.className = className;
  created.append(...children);
  return created;
}

export function swatch(colour) {
  const created = element("span", "swatch");
  created.style.background = colour;
  return created;
}

export function button(label, onClick) {
  const created = element("button", "", label);
  created.type = "button";
  created.addEventListener("click", onClick);
  return created;
}

export const truncate = (text, maxLength) =>
  text.length > maxLength ? `${text.slice(0, maxLength - 1)}…` : text;

/** Returns short text as it is, and long text as its start, which a click expands. */
export function collapsible(text, maxLength = 240) {
  if (text.length <= maxLength) return text;
  return element("details", "", element("summary", "", truncate(text, maxLength / 2)), text);
}
