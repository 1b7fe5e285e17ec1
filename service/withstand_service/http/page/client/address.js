// What is on show stands in the address, after the #, so that Back, a reload and a link all lead to it.

export const here = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function linkTo(place) {
  const given = Object.entries(place).filter(([, value]) => value != null && value !== "");
  return `#${new URLSearchParams(given)}`;
}

/** With `replace`, Back skips the place that is left. */
export function go(place, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", linkTo(place));
  dispatchEvent(new HashChangeEvent("hashchange"));
}

/** Calls `show(place)` now, and at every move. */
export function followAddress(show) {
  addEventListener("hashchange", () => show(here()));
  show(here());
}
