// Step 5: the ranking, a page of it at a time, and its files. The filter, the search and the page are in the address.

import { go, here, linkTo } from "../client/address.js";
import { resultOf } from "../client/jobs.js";
import { Activity } from "../ui/activity.js";
import { button, byId, element, fill, markCurrent, warningList } from "../ui/dom.js";
import { save } from "../ui/files.js";
import { count, counted } from "../ui/numbers.js";
import { table } from "../ui/table.js";
import { finishedJob, isFinished, startOf } from "./job.js";
import { columnsOf, LEGEND, nameOf, standingOf, STANDINGS } from "./rows.js";
import { fileNameOf } from "./run.js";

const PAGE_ROWS = 50;
const FILES = { xlsx: "Download the workbook", csv: "CSV", html: "Summary sheet" };
const ORDERS = {
  pf: "the likeliest to fail first",
  target_time: "the soonest to miss its target first",
  next_inspection: "the soonest due for inspection first",
};

const [activity, download] = [new Activity(), new Activity()];
const [content, tiles, list] = [
  element("div"),
  element("nav", { class: "tiles", "aria-label": "Filter" }),
  element("div"),
];
const pager = {
  words: element("span", { role: "status" }),
  previous: button("Previous", () => turn(-1)),
  next: button("Next", () => turn(1)),
};
const search = element("input", {
  type: "search",
  placeholder: "Find an asset",
  "aria-label": "Find an asset",
  oninput: () => go({ ...here(), find: search.value, page: null }, { replace: true }),
});
let shown = null;
let page = 1;
let opened = null;

byId("ranking-step").append(activity.node, content);
list.onclick = ({ target }) => {
  opened = target.href;
};

export function showRanking(place) {
  if (isFinished(place.job) && shown?.id === place.job) return showPage(place);
  shown = null;
  const earlier = element("a", { href: "#step=run" }, "run a register, or open an earlier run");
  fill(content, !place.job && element("p", { class: "lead" }, "There is none yet: ", earlier, "."));
  if (!place.job) return activity.clear();
  activity.run("Fetching the ranking", async (signal, report) => {
    showJob(await finishedJob(place.job, signal, report));
    showPage(place);
  });
}

function showJob(job) {
  const { assets, left_out, as_of, rank_by, warnings } = job.result;
  assets.forEach((asset, place) => (asset.rank = place + 1));
  shown = { ...job, groups: Map.groupBy(assets, standingOf) };
  const facts = [
    `${fileNameOf(job.id) ?? "A register"}, sent ${startOf(job)}${as_of ? `, as of ${as_of}` : ""}:`,
    `${counted(assets.length, "asset")}, ${ORDERS[rank_by] ?? ORDERS.pf}.`,
    left_out ? `Your rules left out ${counted(left_out, "row")}.` : "",
  ];
  const files = Object.keys(FILES).map((format) =>
    button(FILES[format], () => saveResult(job.id, format), { class: format === "xlsx" && "primary" }),
  );
  download.clear();
  fill(
    content,
    element("p", { class: "lead" }, facts.join(" ")),
    element("div", { class: "tools" }, files),
    download.node,
    tiles,
    warningList(warnings),
    element("div", { class: "card ranking" }, search, list, element("div", { class: "pager" }, Object.values(pager))),
    element("p", { class: "hint" }, LEGEND),
  );
}

function showPage(place) {
  const { result, groups } = shown;
  const assets = matching(groups.get(place.only ?? "all") ?? result.assets, place.find ?? "");
  const pages = Math.max(Math.ceil(assets.length / PAGE_ROWS), 1);
  page = Math.min(Math.max(Math.floor(place.page) || 1, 1), pages);
  const [first, last] = [(page - 1) * PAGE_ROWS, Math.min(page * PAGE_ROWS, assets.length)];
  search.value = place.find ?? "";
  showTiles(place);
  fill(list, last > 0 && table(columnsOf(result, place), assets.slice(first, last), standingOf));
  pager.words.textContent = last
    ? `${count(first + 1)} to ${count(last)} of ${count(assets.length)}`
    : "No asset matches.";
  pager.previous.disabled = page === 1;
  pager.next.disabled = page === pages;
  pager.previous.hidden = pager.next.hidden = pages === 1;
  // Back from an asset's sheet, the user goes on from that asset.
  [...list.querySelectorAll("a")].find(({ href }) => href === opened)?.focus();
  opened = null;
}

function matching(assets, text) {
  const wanted = text.trim().toLowerCase();
  const holds = (value) => value != null && String(value).toLowerCase().includes(wanted);
  return wanted ? assets.filter((asset) => holds(nameOf(asset)) || Object.values(asset.extra).some(holds)) : assets;
}

function showTiles(place) {
  const focused = [...tiles.children].indexOf(document.activeElement);
  const tile = (only, label, { length }) => {
    const href = linkTo({ ...place, only, page: null });
    const link = element("a", { class: `tile ${only ?? ""}`, href }, element("strong", {}, count(length)), " ", label);
    markCurrent(link, only === place.only);
    return link;
  };
  const present = Object.keys(STANDINGS).filter((standing) => shown.groups.has(standing));
  const others = present.map((standing) =>
    tile(standing, STANDINGS[standing].toLowerCase(), shown.groups.get(standing)),
  );
  fill(tiles, tile(undefined, "in all", shown.result.assets), others);
  tiles.children[focused]?.focus();
}

function turn(pages) {
  go({ ...here(), page: page + pages });
  list.parentNode.scrollIntoView({ block: "start" });
}

function saveResult(id, format) {
  download.run("Making the file", async (signal) => {
    const file = await resultOf(id, format, signal);
    save(file, file.name);
  });
}
