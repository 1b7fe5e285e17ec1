// All that steps 1 and 2 say, as the one form that the preview and the job take.

import { tabMemory } from "../client/memory.js";
import { mappingText } from "../mapping/form.js";
import { asTitle } from "../ui/answer.js";
import { byId } from "../ui/dom.js";
import { fileForm } from "./file.js";
import { template } from "./template.js";

const schedule = byId("schedule");

export async function orderForm() {
  const form = await fileForm();
  for (const [name, value] of new FormData(schedule)) form.set(name, value);
  form.set("title", asTitle(`Ranking of ${form.get("file").name.replace(/\.\w+$/, "")}`));
  form.set("query", template.query);
  form.set("template", template.text);
  form.set("mapping", mappingText());
  return form;
}

export const sameOrder = (one, other) => [...one].every(([name, value]) => other?.get(name) === value);

// Only the tab keeps these: next month's ranking must not count from today unnoticed.
for (const [name, value] of tabMemory.recall("schedule") ?? []) schedule.elements[name].value = value;
schedule.onchange = () => tabMemory.keep("schedule", [...new FormData(schedule)]);
schedule.onsubmit = (event) => event.preventDefault();
