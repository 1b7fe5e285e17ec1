// A table that becomes a stack of labelled rows in a narrow window.

import { element } from "./dom.js";
import { NULL } from "./numbers.js";

/** A column is `{label, cell(row), kind}`, where `kind` is a class such as "number". */
export function table(columns, rows, classOf = () => null) {
  const heads = columns.map(({ label, kind }) => element("th", { scope: "col", class: kind }, label));
  const cellsOf = (row) => columns.map((column) => cellOf(column, row));
  const lines = rows.map((row) => element("tr", { class: classOf(row) }, cellsOf(row)));
  return element("table", {}, element("thead", {}, element("tr", {}, heads)), element("tbody", {}, lines));
}

function cellOf({ label, cell, kind }, row) {
  const content = cell(row);
  return element("td", { class: kind, "data-label": label, "data-null": content === NULL }, content);
}

export const card = (heading, ...content) => element("div", { class: "card" }, element("h3", {}, heading), content);
