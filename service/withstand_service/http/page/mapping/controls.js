// The controls that the parts of a mapping share.

import { button, element, fill } from "../ui/dom.js";

/** As the service matches headers: in any case, with each run of spaces as one. */
export const folded = (header) => header.trim().replace(/\s+/g, " ").toLowerCase();

/** A list of the file's columns. A header that the file lacks stays in it, so that no mapping loses one unseen. */
export function headerList(columns, chosen, attributes) {
  const options = columns.map(({ header }) => new Option(header, header));
  const match = options.find(({ value }) => folded(value) === folded(chosen));
  if (match) match.value = chosen;
  else if (chosen) options.unshift(new Option(columns.length ? `${chosen} (not in this file)` : chosen, chosen));
  const list = element("select", attributes, new Option("Choose a column", ""), options);
  list.value = chosen;
  return list;
}

/** Rows that the user adds and removes. `controlsOf(value)` makes one's controls; a new row has no value. */
export class Rows {
  #list = element("div");
  #controlsOf;
  #add;

  constructor(addLabel, controlsOf) {
    this.#controlsOf = controlsOf;
    const add = () => this.#list.appendChild(this.#row()).querySelector("input, select").focus();
    this.#add = button(addLabel, add, { class: "quiet" });
    this.node = element("div", { class: "rows" }, this.#list, this.#add);
  }

  /** The texts in each row's controls. */
  read() {
    const textsOf = (row) => [...row.querySelectorAll("input, select, textarea")].map(({ value }) => value);
    return [...this.#list.children].map(textsOf);
  }

  write(values) {
    fill(
      this.#list,
      values.map((value) => this.#row(value)),
    );
  }

  #row(value) {
    const remove = () => {
      row.remove();
      this.#add.focus();
      this.node.dispatchEvent(new Event("input", { bubbles: true }));
    };
    const row = element("div", { class: "row" }, this.#controlsOf(value), button("Remove", remove, { class: "quiet" }));
    return row;
  }
}

/** A code is written as it is, unless `signs` in it or its blank edges need JSON's quotes. */
export function writtenCode(code, signs) {
  const text = String(code);
  return !text || text !== text.trim() || /["\n]/.test(text) || signs.test(text) ? JSON.stringify(text) : text;
}

export function readCode(written) {
  try {
    return written.trim().startsWith('"') ? JSON.parse(written) : written.trim();
  } catch {
    return written.trim();
  }
}
