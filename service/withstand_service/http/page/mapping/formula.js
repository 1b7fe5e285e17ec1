// A field for a formula, which offers the file's headers to complete what is being typed.

import { element, fill } from "../ui/dom.js";
import { folded } from "./controls.js";

const PLAIN_NAME = /^(?!pi$)[\p{L}_][\p{L}\d_]*$/u;
/** What stands before the header being typed: all up to an open backtick, or up to the last sign. */
const BEFORE_HEADER = /^(?:[^`]|`[^`]*`)*(?=`[^`]*$)|^(?:(?:[^`]|`[^`]*`)*[-+*/^(,<>=]\s*)?/;

const offers = document.body.appendChild(element("datalist", { id: "formula-offers" }));

export const formulaOf = (header) => (PLAIN_NAME.test(header) ? header : `\`${header.replace(/\s+/g, " ")}\``);

/** `columnsNow()` gives the file's columns. */
export function formulaField(columnsNow, attributes) {
  const offer = () => {
    const [before] = BEFORE_HEADER.exec(field.value);
    const options = columnsNow().map(
      ({ header, examples }) => new Option(examples.join(" · "), before + formulaOf(header)),
    );
    fill(offers, options);
  };
  // A header typed as it stands in the file, such as `Span (m)`, is that column and no formula.
  const quoteHeader = () => {
    const column = columnsNow().find(({ header }) => folded(header) === folded(field.value));
    if (column && !PLAIN_NAME.test(field.value) && Number.isNaN(Number(field.value)))
      field.value = formulaOf(column.header);
  };
  const typing = { class: "formula", list: offers.id, spellcheck: "false", autocapitalize: "off", autocomplete: "off" };
  const field = element("input", { ...typing, ...attributes, onfocus: offer, oninput: offer, onchange: quoteHeader });
  return field;
}
