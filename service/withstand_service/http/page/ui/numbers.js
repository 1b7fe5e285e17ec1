// Numbers as the calculation sheets write them.

export const NULL = "–";

export const count = (value) => value.toLocaleString("en");

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export const index = (beta) => beta?.toFixed(2) ?? NULL;

export function probability(pf) {
  if (pf == null || pf === 0) return pf?.toString() ?? NULL;
  return pf < 0.01 ? pf.toExponential(2) : pf.toPrecision(3);
}

/** Any JSON value; a number to six digits. */
export function phrase(value) {
  if (typeof value === "number") return String(Number(value.toPrecision(6)));
  return value == null ? NULL : typeof value === "string" ? value : JSON.stringify(value);
}

/** A time, to three digits or its whole part, and rounded down so as never to be late. */
export function time(value) {
  const digits = value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en", { ...digits, roundingMode: "floor" });
}
