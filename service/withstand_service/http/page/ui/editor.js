// A field for JSON, with line numbers and marks at its faults.
//
// A mirror repeats the text under the field, unseen. It sets the height, and carries the numbers and the marks.

import { element, fill } from "./dom.js";
import { placeOf } from "./places.js";

export class Editor {
  #mirror = element("div", { class: "mirror", "aria-hidden": "true" });
  #faults = [];

  constructor(id) {
    this.field = element("textarea", { id, spellcheck: "false", autocapitalize: "off", autocomplete: "off" });
    this.field.addEventListener("input", () => this.#draw());
    this.node = element("div", { class: "editor" }, element("div", {}, this.#mirror, this.field));
  }

  get text() {
    return this.field.value;
  }

  set text(text) {
    this.field.value = text;
    this.mark([]);
  }

  /** A mark follows its field through edits, and goes when its own line is changed. */
  mark(faults) {
    this.#faults = faults.map((fault) => ({ ...fault, line: this.#lineAt(placeOf(fault, this.text)) }));
    this.#draw();
    const first = this.#mirror.querySelector("mark");
    if (first) this.node.scrollTop = first.parentNode.offsetTop - this.node.clientHeight / 2;
  }

  /** Selects the place of a fault, in the text as it is now. */
  reveal(fault) {
    const [start, end] = placeOf(fault, this.text) ?? [0, 0];
    this.field.focus({ preventScroll: true });
    this.field.setSelectionRange(start, end);
    this.#mirror.children[this.text.slice(0, start).split("\n").length - 1].scrollIntoView({ block: "center" });
  }

  #lineAt(place) {
    return place && /[^\n]*$/.exec(this.text.slice(0, place[0]))[0] + this.text.slice(place[0]).split("\n", 1)[0];
  }

  #draw() {
    const places = this.#faults.flatMap((fault) => {
      const place = placeOf(fault, this.text);
      return place && this.#lineAt(place) === fault.line ? [place] : [];
    });
    places.sort(([one], [other]) => one - other);
    let offset = 0;
    const lines = this.text.split("\n").map((line) => {
      const shifted = places.map(([start, end]) => [start - offset, end - offset]);
      offset += line.length + 1;
      return markedLine(line, shifted);
    });
    fill(this.#mirror, lines);
    this.field.setAttribute("aria-invalid", places.length > 0);
  }
}

function markedLine(line, places) {
  const pieces = [];
  let done = 0;
  for (const [start, end] of places) {
    if (start < done || start > line.length) continue;
    pieces.push(line.slice(done, start), element("mark", {}, line.slice(start, end)));
    done = end;
  }
  return element("div", {}, pieces, line.slice(done));
}
