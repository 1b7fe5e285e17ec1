// One request, `{query, text}`, from the page to its sheet.
//
// A route is the quickest way, but tells no progress and gives up on heavy work. So a request that keeps the user
// waiting is sent as a job too. The route's call is dropped once a worker has the job: a service with no free worker
// still answers.

import { cancelJob, followJob, resultOf, submitJob } from "./jobs.js";
import { fetchFile, pause } from "./service.js";

const PATIENCE_SECONDS = 3;

/** An answer is its `sheet`, and `file(format, signal)`, which gives it in any format. */
async function answerFrom(file, signal) {
  return { file, sheet: await file("html", signal) };
}

/** `onJob(id)` hears of the job, if one is made. */
export async function ask({ query, text }, signal, report, onJob = () => {}) {
  const [route, job] = [new AbortController(), new AbortController()];
  const file = (format, signal) => fetchFile(`${query}?format=${format}`, { body: text, signal }, "answer.json");
  const direct = answerFrom(file, AbortSignal.any([signal, route.signal])).catch((problem) => {
    if (problem.code === "too_heavy" || route.signal.aborted) return null;
    throw problem;
  });
  const early = await Promise.race([direct, pause(PATIENCE_SECONDS)]);
  if (early) return early;

  const stored = submitJob(`{"query": ${JSON.stringify(query)}, "body": ${text}}`).then(({ id }) => {
    const wanted = AbortSignal.any([signal, job.signal]);
    if (!wanted.aborted) onJob(id);
    return answerOfJob(id, wanted, report, () => route.abort());
  });
  try {
    return await Promise.race([
      direct.then((answer) => answer ?? stored),
      stored.catch(async (problem) => (await direct) ?? Promise.reject(problem)),
    ]);
  } finally {
    route.abort();
    job.abort();
  }
}

/** The job is cancelled if its answer ceases to be wanted. */
export async function answerOfJob(id, signal, report, onStart) {
  try {
    await followJob(id, signal, report, onStart);
  } catch (problem) {
    if (signal.aborted) await cancelJob(id);
    throw problem;
  }
  return answerFrom((format, signal) => resultOf(id, format, signal), signal);
}
