// Where in JSON text a fault lies, as `[start, end]`. The text may be broken: it is being typed.

const TOKEN = /"(?:[^"\\\n]|\\.)*"|[{}[\],]|[^\s{}[\],:"]+/g;

/** A field that is missing is placed at the nearest one that holds it. */
export function placeOf({ field, message }, text) {
  if (!field) return placeOfSyntax(message, text);
  const known = placesOfPaths(text);
  const parts = field.split(".");
  while (parts.length && !known.has(parts.join("."))) parts.pop();
  return known.get(parts.join("."));
}

/** At the line and column that the service names. It counts characters, where a string counts UTF-16 units. */
function placeOfSyntax(message, text) {
  const [, line, column] = /line (\d+), column (\d+)/.exec(message) ?? [];
  const last = Math.max(text.trimEnd().length - 1, 0);
  if (!line) return message.includes("cut off") ? [last, last + 1] : placesOfPaths(text).get("");
  const lines = text.split("\n").slice(0, line);
  const before = [...lines.slice(0, -1), [...lines.at(-1)].slice(0, column - 1).join("")].join("\n");
  const [word] = /^(?:[^\s,:\]}]+|.|)/u.exec(text.slice(before.length));
  return [before.length, before.length + word.length];
}

/** Each path stands at its key, or at the start of its entry in a list. */
function placesOfPaths(text) {
  const places = new Map();
  const open = [];
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const inner = open.at(-1);
    if (token === "}" || token === "]") {
      open.pop();
    } else if (token === ",") {
      if (inner) inner.awaiting = true;
    } else {
      if (inner?.awaiting) inner.part = inner.isList ? inner.part + 1 : nameOf(token);
      if (!inner || inner.awaiting) places.set(open.map(({ part }) => part).join("."), [index, index + token.length]);
      if (inner) inner.awaiting = false;
      if (token === "{" || token === "[") open.push({ isList: token === "[", part: -1, awaiting: true });
    }
  }
  return places;
}

function nameOf(token) {
  try {
    return JSON.parse(token);
  } catch {
    return token;
  }
}
