// Jobs: following one to its end, and fetching what it made.

import { Problem } from "./problem.js";
import { fetchFile, fetchJson, pause } from "./service.js";

const POLL_SECONDS = 1;

const pathOf = (id) => `jobs/${encodeURIComponent(id)}`;

export const submitJob = (body, signal) => fetchJson("jobs", { body, signal });

export const cancelJob = (id) => fetchJson(`${pathOf(id)}/cancel`, { method: "POST" });

export const resultOf = (id, format, signal) =>
  fetchFile(`${pathOf(id)}/result?format=${format}`, { signal }, "answer.json");

/** `asset` is the `row` of one asset of a register, with its `sheet` where several were read. */
export const requestOf = (id, asset, signal) =>
  fetchJson(`${pathOf(id)}/request?${new URLSearchParams(asset)}`, { signal });

/** The job once it has succeeded. `report(label, fraction)` hears how it goes, and `onStart` that a worker has it. */
export async function followJob(id, signal, report, onStart = () => {}) {
  let job = await fetchJson(pathOf(id), { signal });
  while (!job.finished_at) {
    if (job.status === "queued") report("Waiting for a worker");
    else report("Computing", job.progress);
    if (job.started_at) onStart();
    job = await poll(id, signal, report);
  }
  if (job.status === "succeeded") return job;
  if (!job.error) throw new Problem("The job was cancelled", "It has no result.", { code: "job_cancelled" });
  throw new Problem("The job failed", job.error.detail, { code: job.error.code, faults: job.error.errors });
}

/** A job outlives a restart of the service, so the page waits that out. */
async function poll(id, signal, report) {
  for (;;) {
    try {
      return await fetchJson(`${pathOf(id)}?wait=${POLL_SECONDS}`, { signal });
    } catch (problem) {
      if (!problem.passing || problem.code === "key") throw problem;
      report("The service is out of reach; still trying");
      await pause(POLL_SECONDS);
    }
  }
}
