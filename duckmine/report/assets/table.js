// The table: its rows, its pages and its keys.

const PAGE_ROWS = 20;
const LETTERS_IN_A_CELL = isSlices ? 100 : 64;

// On a narrow screen an open row takes the place of the table.
const narrow = matchMedia("(max-width: 1000px)");

/** Without a page in the address, that of the open row. */
function pageNumber() {
  const { rows } = matching();
  const asked = parseInt(view.get("page")) || Math.floor(rows.indexOf(openRow()) / PAGE_ROWS) + 1;
  return Math.max(1, Math.min(asked, Math.ceil(rows.length / PAGE_ROWS)));
}

/** Until a row is opened, the best match is shown. */
const shownRow = () => (view.has("row") ? openRow() : (matching().rows[0] ?? -1));

function open(row) {
  go({ row: valueIn(idColumn, row), page: matching().rows.includes(row) ? null : pageNumber() }, true);
  focusDetail();
}

/** Focus a row if it is on this page, or else the first. */
function focusTable(row) {
  (byId(`row-${row}`) ?? byId("rows").querySelector("tbody button") ?? byId("search")).focus();
}

function backToTable() {
  const row = shownRow();
  if (narrow.matches) go({ page: pageNumber(), row: null }, true);
  focusTable(row);
}

function moveWithArrows(event, row) {
  const { rows } = matching();
  const place = rows.indexOf(row) + ({ ArrowDown: 1, ArrowUp: -1 }[event.key] ?? NaN);
  if (!(place in rows)) return;
  event.preventDefault();
  go(
    narrow.matches ? { page: Math.floor(place / PAGE_ROWS) + 1 } : { row: valueIn(idColumn, rows[place]), page: null },
  );
  focusTable(rows[place]);
}

function buildTable() {
  const download = downloadButton("table", `${facts.noun}s`, filteredTable);
  fill(byId("table-heading"), `${capitalised(facts.noun)}s`);
  fill(byId("table-tools"), copyButton("Copy table", filteredTable), download);
  byId("skip").onclick = () => focusTable(shownRow());
  byId("previous").onclick = () => turnPage(-1);
  byId("next").onclick = () => turnPage(1);
}

function turnPage(step) {
  go({ page: Math.max(1, pageNumber() + step) });
  if (narrow.matches) byId("rows").scrollIntoView();
}

function cellClass(column) {
  if (column === itemsColumn) return "names";
  return column.texts ? (column.texts.some((text) => text.length > 16) ? "text long" : "text") : null;
}

// The roles are spelt out because a phone lays the table out otherwise, and browsers then drop them.
function columnHeading(column, at) {
  const { column: sorted, rises } = sorting();
  const sort = () => {
    filterBy({ sort: (column === sorted && rises === startsLow(column) ? "-" : "") + column.name });
    byId(`heading-${at}`).focus();
  };
  const order = column === sorted ? (rises ? "ascending" : "descending") : null;
  const title = button(column === idColumn ? "#" : titleOf(column.name), sort, {
    id: `heading-${at}`,
    "aria-label": column === idColumn ? "Number" : null,
    class: column.name === "p_value" ? "whole" : null,
  });
  return element("th", { scope: "col", role: "columnheader", class: cellClass(column), "aria-sort": order }, title);
}

function tableRow(row, shown, isCurrent) {
  const id = String(valueIn(idColumn, row));
  const opener = { id: `row-${row}`, "aria-label": `Open ${facts.noun} ${id}`, "aria-describedby": `names-${row}` };
  const cell = (column) =>
    element(
      "td",
      { role: "cell", class: cellClass(column), "data-title": titleOf(column.name) },
      element("span", { class: column.isWeak?.(row) ? "weak" : null }, breakable(cellText(column, row))),
    );
  return element(
    "tr",
    {
      role: "row",
      "aria-current": isCurrent ? "true" : null,
      onclick: () => open(row),
      onkeydown: (event) => moveWithArrows(event, row),
    },
    element("td", { role: "cell" }, button(id, null, opener)),
    element(
      "td",
      { role: "cell", class: "names", id: `names-${row}` },
      rowPhrase(row, LETTERS_IN_A_CELL, matching().marked),
    ),
    shown.map(cell),
  );
}

function countText(first, shown, total) {
  const leftOut =
    facts.end &&
    (first + shown >= total
      ? ` The result has ${numberText(facts.total - rowCount)} more that this page does not list.`
      : "");
  const range = `${numberText(first + 1)}–${numberText(first + shown)} of ${counted(total, facts.noun)}`;
  return (total ? range + (leftOut ? "." : "") : `No listed ${facts.noun} matches.`) + (leftOut ?? "");
}

function showTable() {
  const { rows } = matching();
  const first = (pageNumber() - 1) * PAGE_ROWS;
  const [page, shown, current] = [rows.slice(first, first + PAGE_ROWS), columns.filter(isShown), shownRow()];
  fill(byId("rows").tHead, element("tr", { role: "row" }, [idColumn, itemsColumn, ...shown].map(columnHeading)));
  fill(
    byId("rows").tBodies[0],
    page.map((row) => tableRow(row, shown, row === current)),
  );
  const count = countText(first, page.length, rows.length);
  // A screen reader says it each time that it is set.
  if (byId("count").textContent !== count) fill(byId("count"), count);
  // A disabled button would lose the keyboard's place.
  byId("previous").setAttribute("aria-disabled", first === 0);
  byId("next").setAttribute("aria-disabled", first + PAGE_ROWS >= rows.length);
}
