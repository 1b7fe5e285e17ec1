// The `lookups` of a mapping. Each is typed as lines of `code = value`, or pasted as two columns.

import { byId, element, labelled } from "../ui/dom.js";
import { readCode, Rows, writtenCode } from "./controls.js";

/** Tried in turn, so that a code such as `>=5` needs no quotes. */
const ENTRIES = [/^("(?:[^"\\]|\\.)*")\s*[=\t](.+)$/, /^(.+?)(?:\t| = )(.+)$/, /^(.+?)=(.+)$/];
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const MOST_LINES_SHOWN = 10;

const tables = new Rows("Add a look-up", ([name, table] = ["", {}]) => {
  const lines = Object.entries(table).map(([code, value]) => `${writtenCode(code, /[=\t]/)} = ${writtenValue(value)}`);
  const rows = Math.min(Math.max(lines.length, 3), MOST_LINES_SHOWN);
  const named = {
    value: name,
    spellcheck: "false",
    "data-field": name ? `mapping.lookups.${name}` : "mapping.lookups",
  };
  return [
    labelled("Name", element("input", named)),
    labelled("Codes and their values", element("textarea", { rows, spellcheck: "false" }, lines.join("\n"))),
  ];
});

byId("mapping-lookups").append(tables.node);

export function read(faults) {
  const lookups = new Map();
  for (const [name, text] of tables.read().map((texts) => texts.map((each) => each.trim()))) {
    const refuse = (message) => faults.push({ field: `mapping.lookups${name && "."}${name}`, message });
    if (lookups.has(name)) refuse("two look-ups have this name");
    else if (name || text) lookups.set(name, tableOf(text, refuse));
    if (text && !name) refuse("a look-up needs a name");
  }
  return { lookups: lookups.size ? Object.fromEntries(lookups) : undefined };
}

export function write({ lookups }) {
  const given = Object.entries(lookups ?? {});
  tables.write(given);
  byId("mapping-lookups").open ||= given.length > 0;
}

function tableOf(text, refuse) {
  const table = new Map();
  for (const line of text.split("\n").filter((each) => each.trim())) {
    const [, code, value] = ENTRIES.map((entry) => entry.exec(line.trim())).find(Boolean) ?? [];
    if (!code) refuse(`the line “${line}” is not a code, an equals sign and a value`);
    else if (table.has(readCode(code))) refuse(`the code “${readCode(code)}” is given twice`);
    else table.set(readCode(code), readValue(value.trim()));
  }
  return Object.fromEntries(table);
}

/** A number, JSON, or else a word. */
function readValue(written) {
  try {
    return NUMBER.test(written) ? Number(written) : JSON.parse(written);
  } catch {
    return written;
  }
}

function writtenValue(value) {
  return typeof value === "string" && readValue(value) === value ? writtenCode(value, /\t/) : JSON.stringify(value);
}
