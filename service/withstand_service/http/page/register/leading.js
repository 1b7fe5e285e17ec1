// From a fault in the register's form to the control at which to mend it.

import { go, here } from "../client/address.js";
import { byId } from "../ui/dom.js";
import { template } from "./template.js";

export function leadTo({ field, message }) {
  const [part, ...path] = field.split(".");
  const control = part === "template" ? template.editor.field : controlOf(field);
  const { step } = control.closest("section").dataset;
  if (step !== here().step) go({ step });
  control.closest("details")?.setAttribute("open", "");
  if (part === "template") {
    const fault = { field: path.join("."), message };
    template.editor.mark([fault]);
    template.editor.reveal(fault);
  } else {
    control.focus({ preventScroll: true });
    control.scrollIntoView({ block: "center" });
  }
}

/** The first control that is, or lies within, as much of the field as any does. */
function controlOf(field) {
  const controls = [...byId("register").querySelectorAll("[data-field], [name]")];
  const parts = field.split(".");
  for (; parts.length; parts.pop()) {
    const control = controls.find(({ dataset, name }) => `${dataset.field ?? name}.`.startsWith(`${parts.join(".")}.`));
    if (control) return control;
  }
  return byId("file");
}
