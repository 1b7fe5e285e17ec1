// The parts of a mapping that are lists of headers: `id` and `keep`.

import { byId, element } from "../ui/dom.js";
import { headerList, Rows } from "./controls.js";

let fileColumns = [];

function headerRows(addLabel, label, field) {
  return new Rows(addLabel, (header = "") =>
    headerList(fileColumns, header, { "aria-label": label, "data-field": field }),
  );
}

const ids = headerRows("Join another column", "Column of the id", "mapping.id");
const kept = headerRows("Add a column", "Column to show", "mapping.keep");
const keepAll = element("input", { type: "checkbox", oninput: () => (kept.node.hidden = keepAll.checked) });

byId("mapping-id").append(ids.node);
byId("mapping-keep").append(element("label", { class: "check" }, keepAll, "All of them"), kept.node);

export function read(faults) {
  const [id, keep] = [ids, kept].map((rows) => rows.read().flat().filter(Boolean));
  if (!id.length) faults.push({ field: "mapping.id", message: "choose the column that names each asset" });
  return { id: id.length === 1 ? id[0] : id, keep: keepAll.checked ? undefined : keep };
}

export function write({ id = "id", keep }, columns) {
  fileColumns = columns;
  const headers = [id].flat();
  ids.write(headers.length ? headers : [""]);
  kept.write(keep ?? []);
  keepAll.checked = kept.node.hidden = !keep;
}
