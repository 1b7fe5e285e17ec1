// Files that the user saves and opens.

import { button, element } from "./dom.js";

const DOWNLOAD_SECONDS = 60;

export function save(content, name) {
  const link = element("a", { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 1000 * DOWNLOAD_SECONDS);
}

export const saveJson = (text, name) => save(new Blob([text], { type: "application/json" }), name);

/** A button that hands the text of a chosen JSON file to `onOpen`. */
export function openButton(label, onOpen) {
  const chooser = element("input", { type: "file", accept: ".json,application/json" });
  chooser.onchange = async () => {
    const [file] = chooser.files;
    if (file) onOpen(decode(new Uint8Array(await file.arrayBuffer())), file.name);
    chooser.value = "";
  };
  return button(label, () => chooser.click(), { class: "quiet" });
}

/** Windows' editors and shells may write UTF-16, which they mark. */
function decode(bytes) {
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()] ?? "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}
