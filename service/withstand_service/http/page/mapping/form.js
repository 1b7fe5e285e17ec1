// The mapping as a form. Each part has `read(faults)`, which gives its fields, and `write(mapping, columns)`.

import { browserMemory } from "../client/memory.js";
import { Problem } from "../client/problem.js";
import { Activity } from "../ui/activity.js";
import { button, byId } from "../ui/dom.js";
import { openButton, saveJson } from "../ui/files.js";
import { folded } from "./controls.js";
import * as filters from "./filters.js";
import { formulaOf } from "./formula.js";
import * as headers from "./headers.js";
import * as inputs from "./inputs.js";
import * as lookups from "./lookups.js";
import { mappingIn } from "./shape.js";

const PARTS = [headers, filters, lookups, inputs];
/** A wider register keeps no column unasked: each kept cell is stored with the job, and comes back in its result. */
const MOST_KEPT_UNASKED = 12;

const activity = new Activity();
const undo = button("Undo", () => replace(replaced, null), { class: "quiet", hidden: true });
let fileColumns = [];
let templateFields = [];
let replaced = null;

const read = (faults = []) => Object.assign({}, ...PARTS.map((part) => part.read(faults)));

function write(mapping) {
  for (const part of PARTS) part.write(mapping, fileColumns);
}

/** The mapping as JSON. One that is unfinished is a problem. */
export function mappingText() {
  const faults = [];
  const mapping = read(faults);
  if (faults.length) throw new Problem("The mapping is not finished", "", { faults });
  return `${JSON.stringify(mapping, null, 2)}\n`;
}

export function useTemplate(query, body) {
  templateFields = Object.keys(body);
  inputs.useTemplate(query, body);
}

export function useColumns(columns) {
  fileColumns = columns;
  write(browserMemory.recall("mapping") ?? suggested());
}

/** Only what the file says outright: a column called `id`, and headers that are paths, whose cells may be blank. */
function suggested() {
  const names = fileColumns.map(({ header }) => header);
  const paths = names.filter((name) => /^\w+(\.\w+)+$/.test(name) && templateFields.includes(name.split(".")[0]));
  const id = names.filter((name) => folded(name) === "id").slice(0, 1);
  const others = paths.length ? names.filter((name) => ![...id, ...paths].includes(name)) : undefined;
  return {
    id,
    columns: Object.fromEntries(paths.map((path) => [path, formulaOf(path)])),
    optional: paths,
    keep: names.length > 0 && names.length <= MOST_KEPT_UNASKED ? others : [],
  };
}

/** Null stands for the suggested mapping. `before` is what Undo brings back. */
function replace(mapping, before = read()) {
  browserMemory.keep("mapping", mapping);
  write(mapping ?? suggested());
  replaced = before;
  undo.hidden = before === null;
  activity.clear();
}

function attempt(action) {
  try {
    activity.clear();
    action();
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem;
    activity.fail(problem);
  }
}

byId("mapping-activity").append(activity.node);
byId("mapping-tools").append(
  undo,
  button("Clear", () => replace(null), { class: "quiet" }),
  openButton("Open…", (text, name) => attempt(() => replace(mappingIn(text, name)))),
  button("Save", () => attempt(() => saveJson(mappingText(), "mapping.json")), { class: "quiet" }),
);
byId("mapping").onsubmit = (event) => event.preventDefault();
byId("mapping").oninput = byId("mapping").onchange = () => {
  browserMemory.keep("mapping", read());
  undo.hidden = true;
};
useColumns([]);
