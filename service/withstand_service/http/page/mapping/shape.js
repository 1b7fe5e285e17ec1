// Whether a file holds a mapping that the form can show whole. The service judges what it says.

import { Problem } from "../client/problem.js";

const isText = (value) => typeof value === "string";
const isScalar = (value) => isText(value) || typeof value === "number";
const isObject = (value) => value?.constructor === Object;
const listOf = (fits) => (value) => Array.isArray(value) && value.every(fits);
const tableOf = (fits) => (value) => isObject(value) && Object.values(value).every(fits);

const CODES = [tableOf(listOf(isScalar)), "must give a list of codes for each header"];
const FIELDS = new Map([
  ["id", [(value) => isText(value) || listOf(isText)(value), "must be a header, or a list of them"]],
  ["columns", [tableOf(isScalar), "must give a formula for each path"]],
  ["optional", [listOf(isText), "must be a list of paths"]],
  ["lookups", [tableOf(isObject), "must give a table of codes for each name"]],
  ["only", CODES],
  ["skip", CODES],
  ["blank", CODES],
  ["where", [isText, "must be a formula"]],
  ["keep", [listOf(isText), "must be a list of headers"]],
]);

export function mappingIn(text, fileName) {
  const refusal = (detail, faults) => new Problem(`${fileName} is not a mapping`, detail, { faults });
  let value;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw refusal(`It cannot be read as JSON: ${error.message}.`);
  }
  if (!isObject(value?.columns)) throw refusal("It has no `columns`, with a formula for each input. Is it a template?");
  const given = Object.entries(value).filter(([, part]) => part !== null);
  const faults = given.flatMap(([field, part]) => {
    const [fits, message] = FIELDS.get(field) ?? [() => false, "is no field of a mapping"];
    return fits(part) ? [] : [{ field, message }];
  });
  if (faults.length) throw refusal("", faults);
  return Object.fromEntries(given);
}
