// The call that the page makes, as a command for a POSIX shell. It never holds the key itself.

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlCommand({ query, text }, hasKey) {
  return [
    `curl ${quoted(new URL(`${query}?format=html`, location.href).href)}`,
    ...(hasKey ? ['-H "Authorization: Bearer $WITHSTAND_KEY"'] : []),
    `-H 'Content-Type: application/json' -d ${quoted(text)}`,
  ].join(" \\\n  ");
}
