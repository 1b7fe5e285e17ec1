// The `columns` and `optional` of a mapping: a formula for each input of the template, grouped by its top field.

import { meaningsIn } from "../client/meanings.js";
import { button, byId, element, fill, labelled, prose } from "../ui/dom.js";
import { formulaField } from "./formula.js";
import { leavesOf, valueAt } from "./paths.js";

const groups = element("div");
const otherPath = element("input", { class: "formula", placeholder: "such as ageing.rate", spellcheck: "false" });
let rows = new Map();
let fileColumns = [];
let template = { query: null, body: {} };

otherPath.onkeydown = (event) => event.key === "Enter" && addOther();
byId("mapping-inputs").append(
  groups,
  element("div", { class: "row" }, labelled("Another input, by its path", otherPath), button("Add", addOther)),
);

export function read(faults) {
  const given = [...rows].filter(([, { formula }]) => formula.value.trim());
  const optional = given.filter(([, row]) => row.optional.checked).map(([path]) => path);
  if (!given.length)
    faults.push({ field: "mapping.columns", message: "give a column or a formula for at least one input" });
  return {
    columns: Object.fromEntries(given.map(([path, { formula }]) => [path, formula.value.trim()])),
    optional: optional.length ? optional : undefined,
  };
}

export function write({ columns: formulas = {}, optional }, columns) {
  fileColumns = columns;
  const numbers = leavesOf(template.body).filter(([, value]) => typeof value === "number");
  const paths = new Set([...numbers.map(([path]) => path), ...Object.keys(formulas)]);
  const formulaAt = (path) => (Object.hasOwn(formulas, path) ? formulas[path] : "");
  rows = new Map([...paths].map((path) => [path, rowOf(path, formulaAt(path), optional?.includes(path))]));
  const byField = Map.groupBy(rows, ([path]) => path.split(".")[0]);
  fill(
    groups,
    [...byField].map(([field, members]) => groupOf(field, members)),
  );
  explain();
}

/** Formulas for inputs that the new template lacks stay on show. */
export function useTemplate(query, body) {
  template = { query, body };
  write(read([]), fileColumns);
}

function addOther() {
  const path = otherPath.value.trim();
  if (!path) return;
  const { columns, optional } = read([]);
  write({ columns: { [path]: "", ...columns }, optional }, fileColumns);
  otherPath.value = "";
  rows.get(path).formula.focus();
}

function rowOf(path, value, isOptional) {
  const own = valueAt(template.body, path);
  const placeholder = own === undefined ? "not in the template" : `${JSON.stringify(own)} for all`;
  const formula = formulaField(() => fileColumns, { value, placeholder, "data-field": `mapping.columns.${path}` });
  const optional = element("input", { type: "checkbox", checked: isOptional });
  const fallback = own === undefined ? "If blank, go without it" : `If blank, take ${JSON.stringify(own)}`;
  const name = element(
    "span",
    {},
    element("code", {}, path),
    element("small", { class: "hint", "data-meaning": path }),
  );
  formula.setAttribute("aria-label", path);
  const node = element(
    "div",
    { class: "input" },
    name,
    formula,
    element("label", { class: "check" }, optional, fallback),
  );
  return { node, formula, optional };
}

function groupOf(field, members) {
  const kind = valueAt(template.body, `${field}.type`);
  const heading =
    members.some(([path]) => path !== field) &&
    element(
      "p",
      {},
      element("strong", {}, field),
      typeof kind === "string" && element("span", { class: "badge" }, kind),
      element("span", { class: "hint", "data-meaning": field }),
    );
  return element(
    "div",
    { class: "group" },
    heading,
    members.map(([, { node }]) => node),
  );
}

/** The first sentence of each meaning: the rest is for programmers, who have the API reference. */
async function explain() {
  if (!template.query) return;
  const meaningOf = await meaningsIn(template.query, template.body);
  for (const place of groups.querySelectorAll("[data-meaning]")) {
    fill(place, prose(meaningOf(place.dataset.meaning).split(/(?<=\.)\s/)[0]));
  }
}
