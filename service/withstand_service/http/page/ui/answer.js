// An answer on show: its calculation sheet, and the buttons that print it and save it.

import { Activity } from "./activity.js";
import { button, element } from "./dom.js";
import { save } from "./files.js";

const FORMATS = { csv: "CSV", svg: "SVG", json: "JSON" };
const LONGEST_TITLE = 200;

/** As much of a text as may head a sheet. */
export const asTitle = (text) => [...text].slice(0, LONGEST_TITLE).join("");

export class AnswerPane {
  #paper = element("article", { class: "paper", "aria-label": "Calculation sheet" });
  #sheet = this.#paper.attachShadow({ mode: "open" });
  #result;
  #answer;

  /** `options` are those of its Activity. */
  constructor(options) {
    this.activity = new Activity(options);
    const tools = element(
      "div",
      { class: "tools" },
      element("p", { class: "stale", role: "status" }, "The request has changed since this sheet was made."),
      button("Print", () => print()),
      button("Save sheet", () => save(this.#answer.sheet, this.#answer.sheet.name)),
      Object.entries(FORMATS).map(([format, label]) => button(label, () => this.#save(format))),
    );
    this.#result = element("div", { class: "result", hidden: true }, tools, this.#paper);
    this.node = element("div", { class: "answer" }, this.activity.node, this.#result);
  }

  set stale(isStale) {
    this.#result.classList.toggle("is-stale", isStale);
  }

  /** Shows the answer that `work(signal, report)` gives. */
  show(work) {
    this.#result.hidden = true;
    return this.activity.run("Computing", async (signal, report) => {
      const answer = await work(signal, report);
      const sheet = new DOMParser().parseFromString(await answer.sheet.text(), "text/html");
      signal.throwIfAborted();
      // In a shadow tree the sheet keeps its own styles, yet flows and prints as part of the page, as no frame does.
      this.#sheet.replaceChildren(...sheet.head.querySelectorAll("style"), sheet.body);
      this.#answer = answer;
      this.#result.hidden = false;
      const { top } = this.node.getBoundingClientRect();
      if (top < 0 || top > innerHeight / 3) this.node.scrollIntoView();
    });
  }

  clear() {
    this.activity.clear();
    this.#result.hidden = true;
  }

  #save(format) {
    const name = this.#answer.sheet.name.replace(/html$/, format);
    this.activity.run(`Making the ${FORMATS[format]} file`, async (signal) => {
      save(await this.#answer.file(format, signal), name);
    });
  }
}
