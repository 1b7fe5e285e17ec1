// What the fields of a request mean, as the API reference says it.

import { fetchJson } from "./service.js";

let reference;

/** A function that gives the meaning of a path in `body`, or "". Meanings are a help: the page works without them. */
export async function meaningsIn(query, body) {
  reference ??= await fetchJson("openapi.json").catch(() => null);
  const request = reference?.paths[`/${query}`].post.requestBody.content["application/json"].schema;
  return (path) => {
    let [schemas, value] = [request ? [request] : [], body];
    for (const part of path.split(".")) {
      schemas = schemas.flatMap(choicesOf).flatMap((schema) => (fits(schema, value) && partOf(schema, part)) || []);
      value = value?.[part];
    }
    const kinds = schemas.flatMap(choicesOf).filter((schema) => schema.properties?.type && fits(schema, value));
    return [...schemas, ...(value?.type ? kinds : [])].find(({ description }) => description)?.description ?? "";
  };
}

function choicesOf(schema) {
  if (schema.$ref) return choicesOf(reference.components.schemas[schema.$ref.split("/").at(-1)]);
  return (schema.anyOf ?? schema.oneOf)?.flatMap(choicesOf) ?? [schema];
}

/** Of the choices that a `type` tells apart, only the value's own fits. */
function fits(schema, value) {
  const { const: only, enum: kinds = only && [only] } = schema.properties?.type ?? {};
  return !kinds || !value?.type || kinds.includes(value.type);
}

const partOf = (schema, part) => schema.properties?.[part] ?? schema.items ?? schema.additionalProperties;
