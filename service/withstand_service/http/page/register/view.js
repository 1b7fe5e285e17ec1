// The view for a register: five steps, of which the address picks one.

import { linkTo } from "../client/address.js";
import { byId, markCurrent } from "../ui/dom.js";
import { showAsset } from "./asset.js";
import { showPreview } from "./preview.js";
import { showRanking } from "./ranking.js";
import { showRun } from "./run.js";

const STEPS = { file() {}, inputs() {}, preview: showPreview, run: showRun, ranking: showRanking, asset: showAsset };

let shownStep = null;
let lastJob = null;

export function showRegister(place) {
  const step = Object.hasOwn(STEPS, place.step) ? place.step : "file";
  lastJob = place.job ?? lastJob;
  for (const section of byId("register").querySelectorAll("section")) section.hidden = section.dataset.step !== step;
  for (const link of byId("register").querySelectorAll("a[data-step]")) {
    const target = link.dataset.step;
    link.href = linkTo({ step: target, job: target === "run" || target === "ranking" ? lastJob : null });
    markCurrent(link, target === (step === "asset" ? "ranking" : step) && "step");
  }
  if (step !== shownStep) {
    scrollTo(0, 0);
    byId(`${step}-step`).querySelector("h2").focus({ preventScroll: true });
  }
  shownStep = step;
  STEPS[step](place);
}
