// Showing the view, and starting the page.

// Past this many rows, finding the neighbours at each letter would hold up the typing.
const MANY_ROWS = 20_000;
const MILLISECONDS_OF_A_PAUSE = 150;

function show() {
  document.body.classList.toggle("open", view.has("row"));
  showControls();
  showTable();
  clearTimeout(show.timer);
  const isTyping = byId("filters").contains(document.activeElement) && !view.has("row");
  if (isTyping && rowCount > MANY_ROWS) show.timer = setTimeout(showDetail, MILLISECONDS_OF_A_PAUSE);
  else showDetail();
}

/** After Back or Forward, the keyboard is where the eye is. */
function onHistory() {
  const left = shownRow();
  followAddress();
  if (view.has("row")) focusDetail();
  else focusTable(left);
}

showAbout();
buildControls();
buildTable();
document.querySelector("main").removeAttribute("aria-busy");
show();
history.scrollRestoration = "manual";
addEventListener("popstate", onHistory);
narrow.addEventListener("change", show);
byId("detail").addEventListener("keydown", (event) => event.key === "Escape" && backToTable());
