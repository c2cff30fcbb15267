// Showing the view, and starting the page.

function show() {
  document.body.classList.toggle("open", view.has("row"));
  showTable();
  showDetail();
}

/** After Back or Forward, the keyboard is where the eye is. */
function onHistory() {
  const left = shownRow();
  followAddress();
  if (view.has("row")) focusDetail();
  else focusTable(left);
}

showAbout();
buildTable();
document.querySelector("main").removeAttribute("aria-busy");
show();
history.scrollRestoration = "manual";
addEventListener("popstate", onHistory);
narrow.addEventListener("change", show);
byId("detail").addEventListener("keydown", (event) => event.key === "Escape" && backToTable());
