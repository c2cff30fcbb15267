// All that the reader has chosen is in the address, so that reloading, sending it and going back all keep the view.

let view = new URLSearchParams(location.hash.slice(1));

/** Change the view. An empty value drops its key. Only a step can be undone with Back. */
function go(changes, isStep = false) {
  const before = view.toString();
  for (const [key, value] of Object.entries(changes)) {
    view.delete(key);
    for (const one of [value].flat()) if (one !== null && one !== "") view.append(key, one);
  }
  try {
    history[isStep && view.toString() !== before ? "pushState" : "replaceState"](null, "", `#${view}`);
  } catch {
    // A sandboxed frame may not change its address, and Safari allows only so many changes a minute.
  }
  show();
}

function followAddress() {
  view = new URLSearchParams(location.hash.slice(1));
  show();
}

/** The row that the address names, or −1. */
const openRow = () => (view.has("row") ? rowWithId(view.get("row")) : -1);
