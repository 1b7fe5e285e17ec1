// Making elements. Text only ever goes in as text: no module of the page writes markup.

export const byId = (id) => document.getElementById(id);

/** `on…` adds a listener. Attributes and children that are null or false are left out. */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (isGiven(value)) made.setAttribute(name, value === true ? "" : value);
  }
  return fill(made, ...children);
}

export function fill(parent, ...children) {
  const fragment = new DocumentFragment();
  for (const child of children.flat(Infinity).filter(isGiven)) fragment.append(child);
  parent.replaceChildren(fragment);
  return parent;
}

const isGiven = (value) => value != null && value !== false;

export const button = (label, onclick, attributes) =>
  element("button", { type: "button", onclick, ...attributes }, label);

export const labelled = (label, control) => element("label", { class: "field" }, element("span", {}, label), control);

/** A message of the service marks names with backticks, and spells out the line breaks in a text that it quotes. */
export function prose(message) {
  const plain = message.replace(/(\\\\)|(?:\\[nrt])+/g, (_, backslash) => (backslash ? "\\" : " "));
  return plain.split(/`([^`]+)`/).map((piece, place) => (place % 2 ? element("code", {}, piece) : piece));
}

/** `kind` is "page", "step" or "true" for the current one of a set of links, and false for the others. */
export const markCurrent = (link, kind) => link.setAttribute("aria-current", kind);

export function warningList(warnings) {
  const items = warnings.map(({ code, message }) => element("li", { title: code }, prose(message)));
  return items.length > 0 && element("div", { class: "notice warning" }, element("ul", {}, items));
}
