// The columns of the ranking, and how an asset stands. A result of an earlier release lacks some fields.

import { linkTo } from "../client/address.js";
import { element, prose } from "../ui/dom.js";
import { count, index, NULL, phrase, probability, time } from "../ui/numbers.js";

/** The most urgent first. Each is also a class, which gives its colour. */
export const STANDINGS = {
  overdue: "Overdue",
  missed: "Target missed",
  doubt: "In doubt",
  met: "Target met",
  error: "In error",
};
const MOST_EXTRAS = 3;

export function standingOf({ error, warnings, verdict }) {
  if (error) return "error";
  return warnings.some(({ code }) => code === "inspection_overdue") ? "overdue" : verdict;
}

export const nameOf = ({ id, row }) => (id == null ? `Row ${row}` : String(id));

export const LEGEND =
  "pf is the probability of failing within the horizon, and β its reliability index. " +
  "The judged pf is the one that the target limits, such as that of the worst year. An asset's name opens its sheet.";

/** Those in which some asset has a value. `place` is the ranking's, to which an asset's sheet leads back. */
export function columnsOf({ assets, time_unit }, place) {
  const breach = ({ target_time, target_date }) => moment(target_time, target_date, time_unit);
  const inspection = (asset) => nextInspection(asset, time_unit);
  const columns = [
    { label: "Rank", kind: "number rank", cell: ({ error, rank }) => (error ? NULL : count(rank)) },
    { label: "Asset", kind: "name", cell: (asset) => [assetLink(asset, place), extras(asset)] },
    { label: "Verdict", kind: "plain", needs: "verdict", cell: badge },
    { label: "pf", kind: "number", cell: ({ pf }) => probability(pf) },
    { label: "β", kind: "number", cell: ({ beta }) => index(beta) },
    { label: "Judged pf", kind: "number", needs: "worst_pf", cell: ({ worst_pf }) => probability(worst_pf) },
    { label: "Misses target", kind: "number", needs: "target_time", cell: breach },
    { label: "Next inspection", kind: "number", needs: "next_inspection", cell: inspection },
    { label: "Notes", kind: "wide", cell: notes },
  ];
  return columns.filter(({ needs }) => !needs || assets.some((asset) => asset[needs] != null));
}

function assetLink(asset, place) {
  if (asset.error) return nameOf(asset);
  return element("a", { href: linkTo({ ...place, step: "asset", row: asset.row, sheet: asset.sheet }) }, nameOf(asset));
}

function extras({ extra, sheet }) {
  const cells = [["sheet", sheet], ...Object.entries(extra)].filter(([, value]) => value != null && value !== "");
  const shown = cells.slice(0, MOST_EXTRAS).map(([header, value]) => element("span", { title: header }, phrase(value)));
  return shown.length > 0 && element("small", { class: "hint" }, shown);
}

function badge(asset) {
  const standing = standingOf(asset);
  const words = standing === "met" && asset.next_inspection != null ? "Met if inspected" : STANDINGS[standing];
  return standing ? element("span", { class: `badge ${standing}` }, words ?? standing) : NULL;
}

function span(value, unit) {
  const amount = time(value);
  return unit ? `${amount} ${unit}${amount === "1" ? "" : "s"}` : amount;
}

function moment(value, date, unit) {
  if (value == null) return NULL;
  const words = value === 0 ? "now" : `in ${span(value, unit)}`;
  return date ? [date, element("small", { class: "hint" }, words)] : words;
}

function nextInspection({ next_inspection, next_inspection_date, overdue_by }, unit) {
  if (overdue_by == null) return moment(next_inspection, next_inspection_date, unit);
  return [element("strong", {}, "now"), element("small", { class: "hint" }, `${span(overdue_by, unit)} late`)];
}

/** Warnings tend to repeat down the page, so they are folded. */
function notes({ error, warnings }) {
  if (error) return prose(error);
  return warnings.map(({ code, message }) =>
    element("details", {}, element("summary", {}, code.replaceAll("_", " ")), prose(message)),
  );
}
