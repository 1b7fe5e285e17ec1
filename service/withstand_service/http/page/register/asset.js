// Step 5: one asset's own sheet, from the request that its job made of its row.

import { linkTo } from "../client/address.js";
import { ask } from "../client/asking.js";
import { requestOf } from "../client/jobs.js";
import { AnswerPane, asTitle } from "../ui/answer.js";
import { byId } from "../ui/dom.js";
import { finishedJob } from "./job.js";
import { nameOf } from "./rows.js";

const pane = new AnswerPane();
const heading = byId("asset-step").querySelector("h2");

byId("asset-step").append(pane.node);

export function showAsset({ row, sheet, ...ranking }) {
  byId("to-ranking").href = linkTo({ ...ranking, step: "ranking" });
  heading.textContent = sheet ? `Row ${row} of ${sheet}` : `Row ${row} of the register`;
  pane.show(async (signal, report) => {
    const { query, body } = await requestOf(ranking.job, { row, ...(sheet && { sheet }) }, signal);
    const { assets } = (await finishedJob(ranking.job, signal, report)).result;
    const asset = assets.find((each) => each.row === Number(row) && (!sheet || each.sheet === sheet));
    const title = asTitle([nameOf(asset), body.title].filter(Boolean).join(": "));
    return ask({ query, text: JSON.stringify({ ...body, title }) }, signal, report);
  });
}
