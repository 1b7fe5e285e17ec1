// The page's two views, of which the address picks one. Each tab leads back to where its view was left.

import { followAddress, linkTo } from "./client/address.js";
import { showRegister } from "./register/view.js";
import { showStructure } from "./structure/view.js";
import { byId, markCurrent } from "./ui/dom.js";

const VIEWS = { structure: showStructure, register: showRegister };

followAddress((place) => {
  const current = place.step ? "register" : "structure";
  for (const view of Object.keys(VIEWS)) {
    byId(view).hidden = view !== current;
    markCurrent(byId(`${view}-tab`), view === current && "page");
  }
  byId(`${current}-tab`).href = linkTo(place);
  VIEWS[current](place);
});

// Enter in the Key field tries again what failed for want of a key.
byId("key-form").onsubmit = (event) => {
  event.preventDefault();
  for (const retry of document.querySelectorAll(".retry:not([hidden] *)")) retry.click();
};
