// The table of rows: search, filters, sorting, pages and the keyboard. This file also starts the page.

const PAGE_ROWS = 20;
const LETTERS_IN_A_CELL = 50;
const isContrast = facts.measures.includes("target_support");
const usualMeasures = isRules ? ["support", "confidence", "lift"] : isContrast ? ["size"] : ["size", "support"];
const furtherMeasures = ["target_support", "other_support", "p_value", "density", "gain", "coverage", ...facts.texts];
const shownMeasures = [...usualMeasures, ...furtherMeasures.filter((name) => facts.measures.includes(name))];
if (!shownMeasures.includes(facts.rankedBy)) shownMeasures.push(facts.rankedBy);

const columns = [
  { title: "#", value: (row) => row.id, rises: true },
  { title: isRules ? "Body → head" : "Items", value: (row) => row.items[0]?.name ?? "", rises: true, class: "names" },
  ...shownMeasures.map((name) => ({ name, title: titleOf(name), value: (row) => row.values[name], rises: name === "p_value" })),
];
// Without a target, the objects of each class are the next thing that a reader asks for.
if (facts.classes.column && !isContrast && !isRules && facts.classes.names.length <= 4) {
  columns.push(...facts.classes.names.map((name, at) => ({ title: `In ${name}`, value: (row) => row.byClass[at] })));
}
const filters = (isRules ? shownMeasures.slice(0, 3) : ["size", "support"]).map((name) => ({
  name,
  input: element("input", { id: `least-${name}`, type: "number", min: 0, step: "any" }),
}));

const firstOrder = columns.find((column) => column.name === facts.rankedBy);
const state = { order: firstOrder, rises: Boolean(firstOrder.rises), page: 0, chosen: null, matching: [], marked: new Set() };

/** For each word or "exact name" of the search, the attributes that it finds. */
function searchTerms() {
  const text = byId("search").value.trim();
  const named = (name) => attributes.filter((item) => item.name === name);
  if (/^".*"$/.test(text) && named(text.slice(1, -1)).length) return [new Set(named(text.slice(1, -1)))];
  return [...text.matchAll(/"([^"]+)"|[^\s,]+/g)].map(([word, exact]) => {
    const holding = attributes.filter((item) => item.searched.includes(word.toLowerCase().replace(/^"/, "")));
    return new Set(exact ? named(exact) : holding);
  });
}

function searchFor(text) {
  byId("search").value = text;
  byId("search").focus();
  refresh();
}

function compare(a, b) {
  const [x, y] = [state.order.value(a), state.order.value(b)];
  const ascending = typeof x === "string" ? x.localeCompare(y, "en", { numeric: true }) : (x > y) - (x < y);
  return Number.isNaN(x) - Number.isNaN(y) || (state.rises ? ascending : -ascending) || a.id - b.id;
}

function refresh() {
  const terms = searchTerms();
  const bounds = filters.filter(({ input }) => input.value !== "");
  const matches = (row) =>
    bounds.every(({ name, input }) => row.values[name] >= input.valueAsNumber) &&
    terms.every((found) => row.items.some((item) => found.has(item)));
  Object.assign(state, { matching: rows.filter(matches).sort(compare), marked: new Set(terms.flatMap((found) => [...found])) });
  for (const column of columns) {
    if (column === state.order) column.heading.setAttribute("aria-sort", state.rises ? "ascending" : "descending");
    else column.heading.removeAttribute("aria-sort");
  }
  showPage(0);
}

/** The first few names, those that the search found before the others. */
function namesIn(items) {
  const ordered = [...items.filter((item) => state.marked.has(item)), ...items.filter((item) => !state.marked.has(item))];
  let letters = 0;
  const names = ordered
    .filter((item, at) => (letters += item.name.length + 2) <= LETTERS_IN_A_CELL || at === 0)
    .map((item, at) => [at > 0 && ", ", state.marked.has(item) ? element("mark", {}, item.name) : item.name]);
  const rest = items.length ? items.length > names.length && ` +${numberText(items.length - names.length)}` : "(no items)";
  return [names, rest && element("span", { class: "note" }, rest)];
}

function tableRow(row) {
  const opener = button(String(row.id), null, { "aria-label": `Open ${facts.noun} ${row.id}` });
  const names = row.sides.map((side, at) => [at > 0 && element("b", {}, " → "), namesIn(side)]);
  return element(
    "tr",
    { onclick: () => choose(row, true), "aria-current": row === state.chosen ? "true" : null },
    element("td", {}, opener),
    element("td", { class: "names" }, names),
    columns.slice(2).map((column) => element("td", {}, numberText(column.value(row)))),
  );
}

function showPage(page) {
  const { length } = state.matching;
  const last = Math.max(0, Math.ceil(length / PAGE_ROWS) - 1);
  state.page = Math.min(Math.max(page, 0), last);
  const first = state.page * PAGE_ROWS;
  const shown = state.matching.slice(first, first + PAGE_ROWS);
  fill(byId("rows").tBodies[0], shown.map(tableRow));
  byId("count").textContent = length
    ? `${numberText(first + 1)}–${numberText(first + shown.length)} of ${counted(length, facts.noun)}`
    : `No listed ${facts.noun} matches.`;
  // A disabled button would lose the keyboard's place.
  byId("previous").setAttribute("aria-disabled", state.page === 0);
  byId("next").setAttribute("aria-disabled", state.page === last);
}

function choose(row, takesFocus) {
  state.chosen = row;
  const position = state.matching.indexOf(row);
  showPage(position < 0 ? state.page : Math.floor(position / PAGE_ROWS));
  showDetail(row);
  if (takesFocus) byId("detail").focus();
}

function backToTable() {
  (document.querySelector("tr[aria-current] button") ?? byId("search")).focus();
}

function moveWithArrows(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const row = step && state.matching[state.page * PAGE_ROWS + event.target.closest("tr").sectionRowIndex + step];
  if (!row) return;
  event.preventDefault();
  choose(row, false);
  backToTable();
}

function start() {
  showAbout();
  showOverview();
  showCommonest();
  byId("table-heading").textContent = `${capitalised(facts.noun)}s`;
  byId("filters").append(...filters.map(({ name, input }) => element("label", {}, `${titleOf(name)} at least`, input)));
  for (const column of columns) {
    const sort = () => {
      Object.assign(state, { order: column, rises: column === state.order ? !state.rises : Boolean(column.rises) });
      refresh();
    };
    column.heading = element("th", { scope: "col", class: column.class ?? null, onclick: sort }, button(column.title, null));
  }
  byId("rows").tHead.append(element("tr", {}, columns.map((column) => column.heading)));
  byId("rows").tBodies[0].onkeydown = moveWithArrows;
  byId("filters").oninput = refresh;
  byId("filters").onsubmit = (event) => event.preventDefault();
  byId("previous").onclick = () => showPage(state.page - 1);
  byId("next").onclick = () => showPage(state.page + 1);
  byId("detail").addEventListener("keydown", (event) => event.key === "Escape" && backToTable());
  refresh();
  if (rows.length) choose(state.matching[0], false);
  else fill(byId("detail"), note(`The result holds no ${facts.noun}s.`));
}

start();
