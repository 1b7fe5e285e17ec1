// The values in a template, by their dotted paths.

/** A longer list of numbers is one value, such as a spectrum's table, and its entries are no inputs of their own. */
const LONGEST_LISTED = 12;

export const valueAt = (body, path) => path.split(".").reduce((value, part) => value?.[part], body);

/** Each is `[path, value]`. */
export function leavesOf(value, parts = []) {
  const isTable = Array.isArray(value) && value.length > LONGEST_LISTED && typeof value[0] === "number";
  if (typeof value !== "object" || value === null || isTable) return [[parts.join("."), value]];
  return Object.entries(value).flatMap(([part, inner]) => leavesOf(inner, [...parts, part]));
}
