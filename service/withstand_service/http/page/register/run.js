// Step 4: sending the job, watching it, and finding an earlier one.

import { go, here, linkTo } from "../client/address.js";
import { submitJob } from "../client/jobs.js";
import { browserMemory } from "../client/memory.js";
import { fetchJson } from "../client/service.js";
import { Activity } from "../ui/activity.js";
import { button, byId, element, fill } from "../ui/dom.js";
import { NULL } from "../ui/numbers.js";
import { card, table } from "../ui/table.js";
import { finishedJob, isFinished, startOf } from "./job.js";
import { leadTo } from "./leading.js";
import { orderForm } from "./order.js";

const MOST_LISTED = 20;
const TONES = { succeeded: "met", failed: "error" };
const EARLIER = [
  { label: "Sent", kind: "name", cell: (job) => element("a", { href: linkTo(placeOf(job)) }, startOf(job)) },
  { label: "File", cell: ({ id }) => fileNameOf(id) ?? NULL },
  {
    label: "Status",
    kind: "plain",
    cell: ({ status }) => element("span", { class: `badge ${TONES[status] ?? ""}` }, status),
  },
];

const [activity, listing] = [new Activity({ lead: leadTo }), new Activity()];
const start = element("div", { class: "actions start" }, button("Run the register", startJob, { class: "primary" }));
const earlier = element("div");
let sending = false;

byId("run-step").append(activity.node, start, listing.node, earlier);

const placeOf = ({ id, status }) => ({ step: status === "succeeded" ? "ranking" : "run", job: id });

/** The service is not told a file's name, so the browser keeps those of its last jobs. */
const fileNames = () => browserMemory.recall("files") ?? [];
export const fileNameOf = (id) => fileNames().find(({ job }) => job === id)?.name;

export async function startJob() {
  sending = true;
  go({ step: "run" });
  await activity.run("Sending the file", async (signal) => {
    const body = await orderForm();
    const { name } = body.get("file");
    const { id } = await submitJob(body, signal);
    browserMemory.keep("files", [{ job: id, name }, ...fileNames()].slice(0, MOST_LISTED));
    go({ step: "run", job: id }, { replace: here().step === "run" });
  });
  sending = false;
}

export function showRun({ job }) {
  listEarlier();
  if (job && !isFinished(job)) watch(job);
  else if (!sending) activity.clear();
}

async function watch(id) {
  await activity.run("Looking for the job", async (signal, report) => {
    await finishedJob(id, signal, report);
    if (here().step === "run" && here().job === id) go({ step: "ranking", job: id }, { replace: true });
  });
  if (here().step === "run") listEarlier();
}

function listEarlier() {
  listing.run(null, async (signal) => {
    const { jobs } = await fetchJson(`jobs?query=portfolio&limit=${MOST_LISTED}`, { signal });
    const others = jobs.filter(({ id, finished_at }) => finished_at || id !== here().job);
    fill(earlier, others.length > 0 && card("Earlier runs", table(EARLIER, others)));
  });
}
