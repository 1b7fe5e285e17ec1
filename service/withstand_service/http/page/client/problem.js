// Why a call has no answer, in words for someone who sees the page and not the HTTP behind it.

const PASSING_STATUSES = [408, 429, 502, 503, 504];

export class Problem extends Error {
  /** `faults` are `{field, message}`. A `passing` problem may be gone at the next try. */
  constructor(heading, detail, { code = "", faults = [], passing = false } = {}) {
    super(detail);
    Object.assign(this, { heading, code, faults, passing });
  }
}

export const keyProblem = (detail) => new Problem("Check the Key field", detail, { code: "key", passing: true });

export const noAnswer = () =>
  new Problem("The service did not answer", "It may be stopped, or the network may be down.", { passing: true });

/** A proxy's error page, or its page for signing in. */
export function foreignAnswer({ status, statusText }) {
  const said = `${status} ${statusText}`.trim();
  const advice =
    status === 413 ? "It takes no upload of this size." : "The service may be restarting, or out of reach.";
  const detail = `Something in between, such as a proxy, answered “${said}” with a page of its own. ${advice}`;
  return new Problem("The service was not reached", detail, { passing: true });
}

export async function problemOf(response, hadKey) {
  const { status, code, title, detail, errors } = (await response.json().catch(() => null)) ?? {};
  if (!code || status !== response.status) return foreignAnswer(response);
  if (status === 401) {
    return keyProblem(
      hadKey
        ? "This service does not know the key in the Key field, at the top of the page."
        : "This service needs a key. Paste yours into the Key field, at the top of the page.",
    );
  }
  const heading = { 404: "Not found", 422: "The request was refused" }[status] ?? title;
  return new Problem(heading, detail, { code, faults: errors, passing: PASSING_STATUSES.includes(status) });
}
