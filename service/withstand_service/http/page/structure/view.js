// The view for one structure: a request beside its sheet.

import { go } from "../client/address.js";
import { answerOfJob, ask } from "../client/asking.js";
import { keyField } from "../client/key.js";
import { tabMemory } from "../client/memory.js";
import { AnswerPane } from "../ui/answer.js";
import { byId, fill } from "../ui/dom.js";
import { QUERIES, RequestForm } from "../ui/request.js";
import { curlCommand } from "./curl.js";

const form = new RequestForm({ noun: "request", queries: QUERIES, onPick: go, onEdit: refresh });
const pane = new AnswerPane({
  lead: (fault) => form.editor.reveal(fault),
  onProblem: ({ faults }) => form.editor.mark(faults),
});
let asked = null;

const current = () => ({ query: form.query, text: form.text });

function refresh() {
  byId("route").textContent = `POST /${form.query}`;
  byId("curl").textContent = curlCommand(current(), keyField.value !== "");
  pane.stale = asked?.query !== form.query || asked?.text !== form.text;
}

/** The tab keeps an unfinished job with its request, so that a reload goes on with it. */
function answer(request, work) {
  asked = request;
  form.editor.mark([]);
  refresh();
  pane.show(work).finally(() => asked === request && tabMemory.keep("unfinished", null));
}

function run(event) {
  event.preventDefault();
  const request = current();
  const onJob = (job) => tabMemory.keep("unfinished", { job, request });
  answer(request, (signal, report) => ask(request, signal, report, onJob));
}

export function showStructure(place) {
  const before = form.text;
  form.show(place);
  if (form.text !== before) pane.activity.forgetProblem();
  const unfinished = asked === null && tabMemory.recall("unfinished");
  if (unfinished) answer(unfinished.request, (signal, report) => answerOfJob(unfinished.job, signal, report));
}

fill(byId("request-lists"), form.lists);
byId("request-tools").append(...form.tools);
byId("request-tools").after(form.editor.node);
byId("welcome").before(pane.node);
byId("request-form").onsubmit = run;
form.show({});
keyField.addEventListener("input", refresh);
form.editor.field.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run(event);
});
