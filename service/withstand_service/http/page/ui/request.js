// A request in the making: a query, one of its examples, and what was typed over that example, which is kept.

import { browserMemory } from "../client/memory.js";
import { button, byId, element, fill, labelled } from "./dom.js";
import { Editor } from "./editor.js";
import { openButton, saveJson } from "./files.js";

export const QUERIES = JSON.parse(byId("queries").textContent);

export class RequestForm {
  #queryList = element("select", { autocomplete: "off" });
  #exampleList = element("select", { autocomplete: "off" });
  #reset = button("Reset", () => this.#replace(this.#example.text), { class: "quiet" });
  #undo = button("Undo", () => this.#undoReplacing(), { class: "quiet" });
  #noun;
  #queries;
  #onEdit;
  #query;
  #example;
  #replaced = null;

  /** `onPick({query, example})` hears what the user picks, and passes it on to `show`. */
  constructor({ noun, queries, onPick, onEdit }) {
    [this.#noun, this.#queries, this.#onEdit] = [noun, queries, onEdit];
    this.editor = new Editor(`${noun}-text`);
    this.editor.field.addEventListener("input", () => this.#edited(null));
    fill(
      this.#queryList,
      queries.map(({ name, summary }) => new Option(summary, name)),
    );
    this.#queryList.onchange = () => onPick({ query: this.#queryList.value });
    this.#exampleList.onchange = () => onPick({ query: this.query, example: this.#exampleList.value });
    this.lists = [labelled("Question", this.#queryList), labelled("Example", this.#exampleList)];
    this.tools = [
      this.#undo,
      this.#reset,
      openButton("Open…", (text) => this.#replace(text)),
      button("Save", () => saveJson(this.text, `${noun}.json`), { class: "quiet" }),
    ];
  }

  get query() {
    return this.#query.name;
  }

  get text() {
    return this.editor.text;
  }

  /** What is not named, or is unknown, is the first of its list. Examples count from 1. */
  show({ query, example }) {
    const before = this.#example;
    this.#query = this.#queries.find(({ name }) => name === query) ?? this.#queries[0];
    const { examples } = this.#query;
    this.#example = examples[example - 1] ?? examples[0];
    fill(
      this.#exampleList,
      examples.map(({ title }, place) => new Option(title, place + 1)),
    );
    this.#queryList.value = this.query;
    this.#exampleList.selectedIndex = examples.indexOf(this.#example);
    if (this.#example !== before) this.editor.text = browserMemory.recall(this.#draftName) ?? this.#example.text;
    this.#edited(null);
  }

  get #draftName() {
    return `${this.#noun}.${this.query}.${this.#example.title}`;
  }

  #replace(text) {
    const replaced = this.text;
    this.editor.text = text;
    this.#edited(replaced);
    this.#undo.focus();
  }

  #undoReplacing() {
    this.editor.text = this.#replaced;
    this.#edited(null);
    this.editor.field.focus();
  }

  #edited(replaced) {
    const isExample = this.text === this.#example.text;
    browserMemory.keep(this.#draftName, isExample ? null : this.text);
    this.#replaced = replaced;
    this.#undo.hidden = replaced === null;
    this.#reset.hidden = isExample;
    this.#exampleList.selectedOptions[0].text = `${isExample ? "" : "Edited: "}${this.#example.title}`;
    this.#onEdit();
  }
}
