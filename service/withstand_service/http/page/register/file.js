// Step 1: the file, its columns, and how it is read.

import { go } from "../client/address.js";
import { Problem } from "../client/problem.js";
import { fetchJson } from "../client/service.js";
import { useColumns } from "../mapping/form.js";
import { Activity } from "../ui/activity.js";
import { byId, element, fill, warningList } from "../ui/dom.js";
import { count, counted } from "../ui/numbers.js";
import { card, table } from "../ui/table.js";
import { leadTo } from "./leading.js";

const COLUMNS = [
  { label: "Header", kind: "name", cell: ({ header }) => header },
  {
    label: "First values",
    kind: "wide",
    cell: ({ examples }) => examples.map((text) => element("span", { class: "cell" }, text)),
  },
];

const options = byId("reading");
const activity = new Activity({ lead: leadTo });
let file = null;

const fileProblem = (heading, message) => new Problem(heading, "", { faults: [{ field: "file", message }] });

/** The file and the options for reading it, as a form. A browser will not send a file that has since been saved. */
export async function fileForm() {
  if (!file) throw fileProblem("There is no file yet", "choose it in step 1. A reload keeps all but the file.");
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw fileProblem("The file cannot be read", "choose it again: it has been changed or moved, or is a folder.");
  }
  const form = new FormData(options);
  form.set("file", file);
  return form;
}

/** A file that comes again, mended, is read as before. */
function choose(chosen) {
  if (chosen.name !== file?.name) {
    options.reset();
    showReading({ sheets: [] });
  }
  file = chosen;
  byId("file-name").textContent = file.name;
  byId("file-note").textContent = `${count(Math.ceil(file.size / 1000))} kB. Drop or choose another to replace it.`;
  byId("drop").classList.add("filled");
  read();
}

function read() {
  fill(byId("file-contents"));
  fill(byId("reading-summary"));
  activity.run("Reading the file", async (signal) => {
    const reading = await fetchJson("portfolio/preview", { body: await fileForm(), signal });
    const columns = reading.columns.map(({ header }) => ({ header, examples: reading.examples[header] }));
    const { sound, in_error } = reading.rows;
    byId("reading-summary").textContent =
      `${counted(sound + in_error, "row")} of ${counted(columns.length, "column")}, ` +
      `under the headers in row ${reading.header_row}.`;
    showReading(reading);
    useColumns(columns);
    const next = element("a", { class: "button primary", href: "#step=inputs" }, "Next: inputs");
    fill(
      byId("file-contents"),
      warningList(reading.warnings),
      card("Its columns", table(COLUMNS, columns)),
      element("div", { class: "actions" }, next),
    );
  });
}

/** An option that the user has left alone names the service's guess. */
function showReading(reading) {
  const { sheet } = options.elements;
  const [named, several] = [sheet.value, reading.sheets.length > 1];
  const sheets = reading.sheets.map((name) => new Option(name, name));
  fill(sheet, sheet.options[0], sheets, several && new Option("All of them", "*"));
  sheet.value = named;
  sheet.parentNode.hidden = !sheets.length;
  for (const field of options.querySelectorAll("[data-text]")) field.hidden = sheets.length > 0;
  for (const list of options.elements) {
    const [unset] = list.options;
    const guess = !list.value && reading[list.name];
    if (!("fixed" in unset.dataset)) unset.text = guess ? `${guess} (found)` : "as found";
  }
  options.hidden = false;
}

const holdsFiles = ({ dataTransfer }) => dataTransfer.types.includes("Files");

byId("file-activity").append(activity.node);
byId("file").onchange = ({ target }) => {
  if (target.files.length) choose(target.files[0]);
  target.value = ""; // so that the same file can be chosen again, once it is mended
};
options.onchange = read;

// A file may be dropped anywhere: a browser would otherwise leave the page to open it.
addEventListener("dragover", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  byId("drop").classList.add("hovered");
});
addEventListener("dragleave", () => byId("drop").classList.remove("hovered"));
addEventListener("drop", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  byId("drop").classList.remove("hovered");
  if (!byId("file").checkVisibility()) go({ step: "file" });
  choose(event.dataTransfer.files[0]);
});
