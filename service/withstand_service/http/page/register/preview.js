// Step 3: a dry run, with the rows that are sound, those in error, and the range of each input.

import { fetchJson } from "../client/service.js";
import { Activity } from "../ui/activity.js";
import { button, byId, element, fill, prose, warningList } from "../ui/dom.js";
import { count, counted, phrase } from "../ui/numbers.js";
import { card, table } from "../ui/table.js";
import { leadTo } from "./leading.js";
import { orderForm, sameOrder } from "./order.js";
import { nameOf } from "./rows.js";
import { startJob } from "./run.js";

const ROW = { label: "Row", kind: "number", cell: ({ sheet, row }) => (sheet ? `${sheet}, ${row}` : row) };
const ID = { label: "Asset", kind: "name", cell: nameOf };
const CAUSE = { label: "Cause", kind: "wide", cell: ({ error }) => prose(error) };
const RANGES = [
  { label: "Input", kind: "name", cell: ({ path }) => element("code", {}, path) },
  { label: "Least", kind: "number", cell: ({ min }) => phrase(min) },
  { label: "Greatest", kind: "number", cell: ({ max }) => phrase(max) },
];

const content = element("div");
const activity = new Activity({
  lead: leadTo,
  onProblem: ({ code }) => code === "too_heavy" && fill(content, actions("Run it without a preview")),
});
let previewed = null;

byId("preview-step").append(activity.node, content);

export function showPreview() {
  activity.run("Checking every row", async (signal) => {
    content.hidden = true;
    const form = await orderForm();
    if (!sameOrder(form, previewed)) {
      previewed = null;
      fill(content).hidden = false;
      fill(content, report(await fetchJson("portfolio/preview", { body: form, signal })));
      previewed = form;
    }
    content.hidden = false;
  });
}

function report({ rows, values, assets, errors, warnings, decimal }) {
  const valueOf = ({ path }) => ({ label: path, kind: "number", cell: (asset) => phrase(asset.values[path]) });
  const sound = assets.filter(({ error }) => !error);
  const some = errors.length < rows.in_error ? ` These are the first ${errors.length}.` : "";
  return [
    element(
      "div",
      { class: "tiles" },
      tile(rows.sound, "sound", "met"),
      tile(rows.in_error, "in error", "error"),
      tile(rows.left_out, "left out by your rules", ""),
    ),
    warningList(warnings),
    errors.length > 0 &&
      card(
        "Rows in error",
        hint(`They get no result, and do not hold the others up.${some}`),
        table([ID, CAUSE], errors),
      ),
    rows.sound > 0 &&
      card(
        "The range of each input",
        hint(
          `A wrong unit, or a code taken for a number, shows here. Numbers were read with a decimal ${decimal}. ` +
            "Every other input is the template's, the same for all assets.",
        ),
        table(RANGES, values),
      ),
    sound.length > 0 && card("The first rows, as the model gets them", table([ID, ROW, ...values.map(valueOf)], sound)),
    actions(rows.sound > 0 && `Run ${counted(rows.sound, "asset")}`),
  ];
}

const hint = (text) => element("p", { class: "hint" }, text);

function tile(value, label, tone) {
  return element("p", { class: `tile ${value ? tone : ""}` }, element("strong", {}, count(value)), " ", label);
}

function actions(runLabel) {
  const back = element("a", { class: "button", href: "#step=inputs" }, "Change the inputs");
  return element("div", { class: "actions" }, runLabel && button(runLabel, startJob, { class: "primary" }), back);
}
