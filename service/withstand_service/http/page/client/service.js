// Calls to the service. Each throws a Problem where it has no answer. Paths are relative, for a service under a prefix.

import { currentKey } from "./key.js";
import { foreignAnswer, noAnswer, problemOf } from "./problem.js";

/** A `body` is JSON text or a form. The answer is read whole, since a connection may break in the middle of it. */
async function call(path, { body, method = body === undefined ? "GET" : "POST", signal }) {
  const key = currentKey();
  const headers = {
    ...(key && { Authorization: `Bearer ${key}` }),
    ...(typeof body === "string" && { "Content-Type": "application/json" }),
  };
  const lost = () => Promise.reject(signal?.aborted ? signal.reason : noAnswer());
  const response = await fetch(path, { method, headers, body, signal }).catch(lost);
  if (!response.ok) throw await problemOf(response, Boolean(key));
  return { response, content: await response.blob().catch(lost) };
}

export async function fetchJson(path, options = {}) {
  const { response, content } = await call(path, options);
  if (!content.type.startsWith("application/json")) throw foreignAnswer(response);
  const text = await content.text();
  options.signal?.throwIfAborted();
  return JSON.parse(text);
}

/** An answer as a File, under the name that the service gives it. JSON, which has none, is called `plainName`. */
export async function fetchFile(path, options, plainName) {
  const { response, content } = await call(path, options);
  const disposition = response.headers.get("Content-Disposition") ?? "";
  if (!disposition && !content.type.startsWith("application/json")) throw foreignAnswer(response);
  const encoded = /filename\*=utf-8''([^;]+)/i.exec(disposition)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : /filename="([^"]+)"/.exec(disposition)?.[1];
  return new File([content], name ?? plainName, { type: content.type });
}

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
