// The register's job. Its result may be large, so the last one is fetched once and held.

import { cancelJob, followJob } from "../client/jobs.js";
import { Problem } from "../client/problem.js";
import { CANCELLED } from "../ui/activity.js";

let finished = null;

export const isFinished = (id) => finished !== null && finished.id === id;

/** The job once it has succeeded. Cancel cancels it; leaving the step does not. */
export async function finishedJob(id, signal, report) {
  if (isFinished(id)) return finished;
  const job = await followJob(id, signal, report).catch(async (problem) => {
    if (signal.reason === CANCELLED) await cancelJob(id);
    throw problem;
  });
  if (job.query !== "portfolio") throw new Problem("This job has no ranking", `It answers /${job.query}.`);
  finished = job;
  return job;
}

export const startOf = (job) =>
  new Date(job.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
