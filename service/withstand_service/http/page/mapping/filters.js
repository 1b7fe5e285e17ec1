// The parts of a mapping that choose rows and cells: `only`, `skip`, `blank` and `where`.

import { byId, element, labelled } from "../ui/dom.js";
import { headerList, readCode, Rows, writtenCode } from "./controls.js";
import { formulaField } from "./formula.js";

const RULES = { only: "Keep only rows with", skip: "Leave out rows with", blank: "Take for a blank cell" };
const CODE = /\s*"(?:[^"\\]|\\.)*"\s*(?=,|$)|[^,]+/g;

let fileColumns = [];

const rules = new Rows("Add a rule", ({ rule = "only", header = "", codes = [] } = {}) => {
  const options = Object.entries(RULES).map(([name, words]) => new Option(words, name, false, name === rule));
  const value = codes.map((code) => writtenCode(code, /,/)).join(", ");
  return [
    element("select", { "aria-label": "Rule" }, options),
    element("input", { value, "aria-label": "Codes", placeholder: "codes, such as 1, 2, N", spellcheck: "false" }),
    element("span", {}, "in"),
    headerList(fileColumns, header, { "aria-label": "Column", "data-field": `mapping.${rule}` }),
  ];
});
const where = formulaField(() => fileColumns, { "data-field": "mapping.where", placeholder: "such as SPAN > 6" });

byId("mapping-filters").append(rules.node, labelled("Of the rest, keep only rows where", where));

export function read(faults) {
  const parts = {};
  for (const [rule, written, header] of rules.read()) {
    const codes = (written.match(CODE) ?? []).filter((code) => code.trim()).map(readCode);
    if (header && codes.length) {
      parts[rule] ??= Object.create(null);
      parts[rule][header] = [...(parts[rule][header] ?? []), ...codes];
    } else if (header || codes.length) {
      faults.push({ field: `mapping.${rule}`, message: "a rule needs both its codes and its column" });
    }
  }
  return { ...parts, where: where.value.trim() || undefined };
}

export function write(mapping, columns) {
  fileColumns = columns;
  const given = Object.keys(RULES).flatMap((rule) =>
    Object.entries(mapping[rule] ?? {}).map(([header, codes]) => ({ rule, header, codes })),
  );
  rules.write(given);
  where.value = mapping.where ?? "";
  byId("mapping-filters").open ||= given.length > 0 || where.value !== "";
}
