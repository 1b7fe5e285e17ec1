// Step 2: the template that every asset starts from. The mapping follows its inputs.

import { browserMemory } from "../client/memory.js";
import { useTemplate } from "../mapping/form.js";
import { byId, fill } from "../ui/dom.js";
import { QUERIES, RequestForm } from "../ui/request.js";

export const template = new RequestForm({
  noun: "template",
  queries: QUERIES.filter(({ hasPf }) => hasPf),
  onPick: (choice) => {
    browserMemory.keep("template", choice);
    template.show(choice);
  },
  onEdit: listInputs,
});

/** While the text is no JSON, its inputs stay as they were. The preview says what is wrong with it. */
function listInputs() {
  let body;
  try {
    body = JSON.parse(template.text);
  } catch {
    return;
  }
  useTemplate(template.query, Object(body));
}

fill(byId("template-lists"), template.lists);
byId("template-tools").append(...template.tools);
byId("template-tools").after(template.editor.node);
template.show(browserMemory.recall("template") ?? {});
