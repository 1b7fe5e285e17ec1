const byId = (id) => document.getElementById(id);
const examples = JSON.parse(byId("examples").textContent);
const body = byId("body");
let shown = null; // the request whose sheet is on show

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const current = () => ({ query: examples[byId("example").value].query, text: body.value });
const address = (query, format) => new URL(format === "json" ? query : `${query}?format=${format}`, location.href);
const quoted = (text) => `'${String(text).replaceAll("'", "'\\''")}'`;

function refresh() {
  const { query, text } = current();
  const key = byId("key").value ? ' \\\n  -H "Authorization: Bearer $WITHSTAND_KEY"' : "";
  byId("route").textContent = `POST /${query}`;
  byId("curl").textContent =
    `curl ${quoted(address(query, "html"))}${key} \\\n  -H 'Content-Type: application/json' -d ${quoted(text)}`;
  byId("stale").hidden = shown?.query === query && shown?.text === text;
  markFaults([]);
}

// Where each path stands in JSON text: at its key, or at the start of a list's entry.
function places(text) {
  const found = new Map();
  const open = [];
  for (const { 0: token, index } of text.matchAll(/"(?:[^"\\]|\\.)*"|[{}[\],]|[^\s{}[\],:"]+/g)) {
    const inner = open.at(-1);
    if (token === "}" || token === "]") open.pop();
    else if (token === ",") inner.awaiting = true;
    else {
      if (!inner || inner.awaiting) {
        if (inner) inner.part = inner.list ? inner.part + 1 : JSON.parse(token);
        if (inner) inner.awaiting = false;
        found.set(open.map(({ part }) => part).join("."), [index, index + token.length]);
      }
      if (token === "{" || token === "[") open.push({ list: token === "[", part: -1, awaiting: true });
    }
  }
  return found;
}

// A field that is missing is placed at the nearest one that holds it; broken JSON, where the browser stops reading.
function placeOf(field, text) {
  try {
    JSON.parse(text);
  } catch (error) {
    const at = Math.min(Number(/position (\d+)/.exec(error.message)?.[1] ?? 0), Math.max(text.length - 1, 0));
    return [at, at + 1];
  }
  const known = places(text);
  const parts = field.split(".");
  while (parts.length && !known.has(parts.join("."))) parts.pop();
  return known.get(parts.join("."));
}

function markFaults(faults) {
  const text = body.value;
  const pieces = [];
  let end = 0;
  let note;
  for (const { field, message, place } of faults.toSorted((a, b) => a.place[0] - b.place[0])) {
    const between = text.slice(end, place[0]);
    const sentence = field ? `${field}: ${message}` : message;
    // Faults on neighbouring lines share a note, so that none hides another.
    if (note && between.split("\n").length < 4) note.append(`\n${sentence}`);
    else note = element("span", { className: "fault" }, sentence);
    if (place[0] >= end) pieces.push(between, element("mark", {}, text.slice(...place)), note);
    end = Math.max(end, place[1]);
  }
  byId("mirror").replaceChildren(...pieces, text.slice(end), "\n");
  body.setAttribute("aria-invalid", faults.length > 0);
}

function showProblem({ title, detail, status, errors = [] }) {
  const faults = errors.map((fault) => ({ ...fault, place: placeOf(fault.field, body.value) }));
  const items = faults.map(({ field, message, place }) => {
    const onclick = () => {
      body.focus();
      body.setSelectionRange(...place);
    };
    return element("li", {}, element("button", { type: "button", onclick }, field || "request"), ` ${message}`);
  });
  byId("problem").replaceChildren(
    element("h2", {}, { 401: "Enter a key that this service knows", 422: "The request was refused" }[status] ?? title),
    items.length ? element("ul", {}, ...items) : element("p", {}, detail),
  );
  byId("problem").hidden = false;
  markFaults(faults);
  if (status === 401) byId("key").focus();
  else document.querySelector("mark")?.scrollIntoView({ block: "nearest" });
}

// The answer, or null once its problem is on show.
async function ask({ query, text }, format) {
  const key = byId("key").value.trim();
  const headers = { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) };
  byId("problem").hidden = true;
  try {
    const response = await fetch(address(query, format), { method: "POST", headers, body: text });
    if (response.ok) return await response.blob();
    showProblem(await response.json());
  } catch (error) {
    showProblem({ title: "The service did not answer", detail: error.message });
  }
  return null;
}

async function run(event) {
  event.preventDefault();
  if (byId("run").disabled) return;
  const request = current();
  byId("run").disabled = byId("answer").hidden = true;
  byId("status").textContent = "Computing…";
  const sheet = await ask(request, "html");
  if (sheet) {
    byId("sheet").srcdoc = await sheet.text();
    byId("answer").hidden = false;
    shown = request;
    refresh();
  }
  byId("status").textContent = "";
  byId("run").disabled = false;
}

async function save(format) {
  const file = await ask(shown, format);
  if (!file) return;
  const link = element("a", { href: URL.createObjectURL(file), download: `${shown.query}.${format}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function pick() {
  body.value = examples[byId("example").value].body;
  byId("problem").hidden = true;
  refresh();
}

examples.forEach(({ query, summary, title }, value) => {
  if (examples[value - 1]?.query !== query) byId("example").append(element("optgroup", { label: `/${query}: ${summary}` }));
  byId("example").lastChild.append(element("option", { value }, title));
});
byId("example").onchange = pick;
byId("form").onsubmit = run;
body.oninput = byId("key").oninput = refresh;
body.onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run(event);
};
byId("print").onclick = () => byId("sheet").contentWindow.print();
for (const button of document.querySelectorAll("[data-format]")) button.onclick = () => save(button.dataset.format);
pick();
