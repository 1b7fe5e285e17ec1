// Step 3: a dry run, with the rows that are sound, those in error, and the range of each input.

import { fetchJson } from "../client/service.js";
import { leavesOf } from "../mapping/paths.js";
import { Activity } from "../ui/activity.js";
import { button, byId, element, fill, prose, warningList } from "../ui/dom.js";
import { count, counted, phrase } from "../ui/numbers.js";
import { card, table } from "../ui/table.js";
import { leadTo } from "./leading.js";
import { orderForm, sameOrder } from "./order.js";
import { nameOf } from "./rows.js";
import { startJob } from "./run.js";

const ERRORS_UNFOLDED = 10;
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
      fill(content, report(await fetchJson("portfolio/preview", { body: form, signal }), form));
      previewed = form;
    }
    content.hidden = false;
  });
}

function report(preview, form) {
  const { rows, warnings } = preview;
  const tiles = [tile(rows.sound, "sound", "met"), tile(rows.in_error, "in error", "error")];
  return [
    element("div", { class: "tiles" }, tiles, tile(rows.left_out, "left out by your rules", "")),
    warningList(warnings),
    rows.in_error > 0 && errorCard(preview),
    rows.sound > 0 && [rangeCard(preview), commonCard(preview, JSON.parse(form.get("template"))), firstRows(preview)],
    actions(rows.sound > 0 && `Run ${counted(rows.sound, "asset")}`),
  ];
}

function errorCard({ rows, errors }) {
  const [first, rest] = [errors.slice(0, ERRORS_UNFOLDED), errors.slice(ERRORS_UNFOLDED)];
  const unlisted = errors.length < rows.in_error ? " The ranking lists them all." : "";
  const note = hint(`They get no result, and do not hold the others up.${unlisted}`);
  const more = element("details", {}, element("summary", {}, `${rest.length} more`), table([ID, CAUSE], rest));
  return card("Rows in error", note, table([ID, CAUSE], first), rest.length > 0 && more);
}

function rangeCard({ values, decimal }) {
  const note = hint(`A wrong unit, or a code taken for a number, shows here. The decimal mark is the ${decimal}.`);
  return card("The range of each input", note, table(RANGES, values));
}

/** What no column gives. An example's proof load that is left in would be credited to every asset. */
function commonCard({ values }, template) {
  const isMapped = (path) => values.some((mapped) => `${path}.`.startsWith(`${mapped.path}.`));
  const common = leavesOf(template).filter(([path]) => !isMapped(path));
  const items = common.map(([path, value]) => element("li", {}, element("code", {}, path), " ", phrase(value)));
  const note = hint("These come from the template. Check that each is true of all your assets.");
  return items.length > 0 && card("The same for every asset", note, element("ul", { class: "common" }, items));
}

function firstRows({ assets, values }) {
  const valueOf = ({ path }) => ({ label: path, kind: "number", cell: (asset) => phrase(asset.values[path]) });
  const sound = assets.filter(({ error }) => !error);
  const columns = [ID, ROW, ...values.map(valueOf)];
  return sound.length > 0 && card("The first rows, as the model gets them", table(columns, sound));
}

const hint = (text) => element("p", { class: "hint" }, text);

function tile(value, label, tone) {
  return element("p", { class: `tile ${value ? tone : ""}` }, element("strong", {}, count(value)), " ", label);
}

function actions(runLabel) {
  const back = element("a", { class: "button", href: "#step=inputs" }, "Change the inputs");
  return element("div", { class: "actions" }, runLabel && button(runLabel, startJob, { class: "primary" }), back);
}
