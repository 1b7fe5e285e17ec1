// Where a call to the service shows itself: its progress and a way to cancel it, then its problem if it has one.

import { keyField } from "../client/key.js";
import { Problem } from "../client/problem.js";
import { button, element, fill, prose } from "./dom.js";

/** The reason of a signal that the user aborted. Any other means that the page has moved on. */
export const CANCELLED = Symbol("cancelled");

export class Activity {
  node = element("div", { class: "activity" });
  #controller = new AbortController();
  #onProblem;
  #lead;

  /** `lead(fault)` takes the user to the place of a fault. */
  constructor({ lead, onProblem } = {}) {
    [this.#lead, this.#onProblem] = [lead, onProblem];
  }

  /**
   * Runs `work(signal, report)`, in place of any before it. `report(label, fraction)` shows how it goes.
   * Work with no label shows only its problem.
   */
  async run(label, work) {
    this.clear();
    const controller = (this.#controller = new AbortController());
    const { signal } = controller;
    const { node, report } = progressOf(() => controller.abort(CANCELLED));
    if (label) {
      report(label);
      this.#show(node);
    }
    try {
      await work(signal, report);
      node.remove();
    } catch (problem) {
      if (signal.aborted && signal.reason !== CANCELLED) return;
      const retry = () => this.run(label, work);
      if (problem instanceof Problem) this.fail(problem, retry);
      else if (signal.aborted) this.#show(element("p", { class: "notice", role: "status" }, "Cancelled."));
      else {
        this.fail(new Problem("The page could not go on", String(problem)));
        throw problem;
      }
    }
  }

  fail(problem, retry) {
    const faults = problem.faults.map((fault) => this.#faultItem(fault));
    this.#onProblem?.(problem);
    this.#show(
      element(
        "div",
        { class: "notice problem", role: "alert" },
        element("h3", {}, problem.heading),
        faults.length ? element("ul", {}, faults) : element("p", {}, prose(problem.message)),
        problem.passing && button("Try again", retry, { class: "retry" }),
      ),
    );
    if (problem.code === "key") keyField.focus({ preventScroll: true });
  }

  clear() {
    this.#controller.abort();
    fill(this.node);
  }

  forgetProblem() {
    this.node.querySelector(".problem")?.remove();
  }

  #faultItem(fault) {
    const name = element("code", {}, fault.field || "Show");
    const link = this.#lead ? button(name, () => this.#lead(fault), { class: "link" }) : fault.field && name;
    return element("li", {}, link, " ", prose(fault.message));
  }

  #show(content) {
    fill(this.node, content);
    content.scrollIntoView({ block: "nearest" });
  }
}

function progressOf(cancel) {
  const words = element("span", { role: "status" });
  const percent = element("span", { class: "number" });
  const bar = element("progress", { "aria-label": "Progress" });
  const report = (label, fraction) => {
    if (words.textContent !== `${label}…`) words.textContent = `${label}…`;
    percent.textContent = fraction === undefined ? "" : `${Math.floor(100 * fraction)} %`;
    if (fraction === undefined) bar.removeAttribute("value");
    else bar.value = fraction;
  };
  return { report, node: element("div", { class: "notice progress" }, words, percent, bar, button("Cancel", cancel)) };
}
