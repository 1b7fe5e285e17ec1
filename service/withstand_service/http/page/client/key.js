// The Key field. The tab keeps the key, so that a reload finds its job again, and forgets it on closing.

import { tabMemory } from "./memory.js";
import { keyProblem } from "./problem.js";

export const keyField = document.getElementById("key");

keyField.value = tabMemory.recall("key") ?? "";
keyField.addEventListener("input", () => tabMemory.keep("key", keyField.value || null));

/** The key to send, or "". One that no header can carry is a problem. */
export function currentKey() {
  const key = keyField.value.trim().replace(/^(Authorization:\s*)?Bearer\s+/i, "");
  const [stray] = key.match(/[^ -~]/u) ?? [];
  if (!stray) return key;
  const point = stray.codePointAt(0).toString(16).toUpperCase().padStart(4, "0");
  const named = /[\p{C}\p{Z}]/u.test(stray) ? "an invisible character" : `the character ${stray}`;
  throw keyProblem(`The Key field holds ${named} (U+${point}), which no key has. Copy the key again, or type it.`);
}
