// The open row: what it says, its items, and its measures. The other parts have files of their own.

const LETTERS_IN_A_TITLE = 150;
const MOST_ITEMS_LISTED = 300;
const EVERYONE = objects.segments ? "that segment" : "all objects";

/** The row's main figures as a sentence. */
function reading(row) {
  const [value, text] = [(name) => valueOf(name, row), (name) => cellText(named(columns, name), row)];
  const has = (name) => value(name) !== undefined;
  const own = counted(value("support"), "object");
  if (isRules) {
    const usual = value("confidence") / value("lift");
    const against = Number.isFinite(usual) ? `, against ${percent(usual)} of ${EVERYONE}` : "";
    return `Of ${counted(value("body_support"), "object")} with the body, ${text("support")} (${percent(value("confidence"))}) have the head${against}.`;
  }
  if (has("events"))
    return `Its ${own} have ${counted(value("events"), "event")}, where ${text("expected_events")} are expected.`;
  if (has("outcome_mean"))
    return `In its ${own}, the mean ${facts.query.outcome} is ${text("outcome_mean")}, against ${text("other_mean")} in the others.`;
  if (has("gain"))
    return `It is in ${own}. It adds ${text("gain")} to the cover, which then reaches ${percent(value("coverage"))}.`;
  if (has("density"))
    return `${counted(value("size"), "item")} × ${own}, with ${percent(value("density"))} of the cells present.`;
  if (has("target_support")) return targetReading(row);
  return `It is in ${own}, which is ${percent(value("frequency"))} of ${objects.segments ? "that segment" : "all"}.`;
}

function targetReading(row) {
  const [hits, misses, growth] = ["target_support", "other_support", "growth_rate"].map((name) => valueOf(name, row));
  const target = facts.query.target + (named(columns, "target") ? ` = ${valueOf("target", row)}` : "");
  if (!(hits + misses)) return `It is in no object that was compared on ${target}.`;
  // The growth rate gives the ratio of the two groups' sizes, unless a count is 0.
  const usual = hits && misses ? `, against ${percent(hits / (hits + misses * growth))} of ${EVERYONE}` : "";
  const share = percent(hits / (hits + misses));
  return `Of its ${counted(hits + misses, "object")}, ${numberText(hits)} (${share}) have ${target}${usual}.`;
}

/** Symbols where the data has them, and without levels such as =high: what enrichment tools take. */
function geneList(ids) {
  const genes = [...new Set(ids.flatMap((item) => items[item].genes))];
  const without = ids.filter((item) => !items[item].genes.length).length;
  const what = counted(genes.length, "gene");
  return {
    lines: genes.map((gene) => [gene]),
    what: what + (without ? `, leaving out ${counted(without, "item")} with no symbol` : ""),
  };
}

function itemTable(row) {
  const line = (item, side) => [
    items[item].name,
    ...(isRules ? [side ? "head" : "body"] : []),
    ...attributes.columns.map((one) => valueIn(one, item)),
  ];
  const lines = sides.flatMap((side, at) => Array.from(side.at(row), (item) => line(item, at)));
  const titles = ["item", ...(isRules ? ["side"] : []), ...attributes.columns.map(({ name }) => name)];
  return { lines: [titles, ...lines], what: counted(lines.length, "item") };
}

/** What the search found comes first. */
function itemList(ids, label) {
  const { marked } = matching();
  const isDescribed = ids.some((item) => items[item].cells.length);
  const entry = (item) => {
    const { variable, subject, cells } = items[item];
    const description = [variable, ...cells]
      .filter((text) => text !== subject && !subject.split(/[ ()]+/).includes(text))
      .join(" · ");
    const name = element(marked[item] ? "mark" : "span", {}, itemText(items[item]));
    return element("li", {}, name, description && [" ", element("span", { class: "note" }, description)]);
  };
  const listed = [...ids].sort((a, b) => marked[b] - marked[a]).slice(0, MOST_ITEMS_LISTED);
  const properties = { class: isDescribed ? "items" : "items chips", tabindex: 0, "aria-label": label };
  return [
    label !== "Items" && note(label),
    ids.length ? element("ul", properties, listed.map(entry)) : note("None, which every object meets."),
    ids.length > listed.length &&
      note(`And ${numberText(ids.length - listed.length)} more, which the downloads include.`),
  ];
}

function itemSection(row) {
  const ids = itemsOf(row);
  const tools = ids.length > 0 && [
    (attributes.hasSymbols || ids.some((item) => /=(high|low)$/.test(items[item].name))) &&
      copyButton("Copy genes", () => geneList(ids)),
    copyButton("Copy items", () => ({
      lines: ids.map((item) => [items[item].name]),
      what: counted(ids.length, "item"),
    })),
    downloadButton("items", `${valueIn(idColumn, row)}-items`, () => itemTable(row)),
  ];
  const labels = isRules ? ["Body", "Head"] : ["Items"];
  const added = closures ? [...closures.at(row)].filter((item) => !ids.includes(item)) : [];
  return [
    heading(counted(ids.length, "item"), tools),
    sides.map((side, at) => itemList([...side.at(row)], labels[at])),
    added.length > 0 && itemList(added, "Its closure adds"),
  ];
}

function rowParts(row, width) {
  const group = objectsOf(row);
  const own = columns.filter((column) => !column.isEvidence && !(column.isOfClass && !isSampled));
  return [
    element("p", { class: "statement" }, rowPhrase(row, LETTERS_IN_A_TITLE)),
    element(
      "p",
      { class: "reading" },
      objects.segments && `Within ${facts.query.per} = ${valueOf("segment", row)}. `,
      reading(row),
    ),
    termList(
      own.map((column) => [titleOf(column.name), cellText(column, row)]),
      "measures",
    ),
    facts.query.outcome && outcomeCurves(group, width),
    objectList(row, group),
    itemsOf(row).length > 0 && heatMap(row, group, width),
    itemSection(row),
    validation && validationOf(row),
    enrichment && enrichmentOf(row),
    neighbours(row),
  ];
}

function whyNoRow() {
  if (view.has("row")) return `This page does not list ${facts.noun} ${view.get("row")}.`;
  return rowCount ? `No listed ${facts.noun} matches.` : `The result holds no ${facts.noun}s.`;
}

function showDetail() {
  const [panel, row] = [byId("detail"), shownRow()];
  const title = row < 0 ? whyNoRow() : `${capitalised(facts.noun)} ${valueIn(idColumn, row)}`;
  document.title = `${view.has("row") && row >= 0 ? `${title} · ` : ""}${facts.title} · duckmine`;
  // Turning a page leaves the open row as it is, and where it was scrolled to.
  const asked = JSON.stringify([title, panel.offsetWidth, ...filters.map(({ key }) => view.get(key))]);
  if (asked === showDetail.asked) return;
  showDetail.asked = asked;
  if (narrow.matches && !view.has("row")) return fill(panel);
  const { paddingLeft, paddingRight } = getComputedStyle(panel);
  const width = Math.max(240, panel.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight));
  fill(
    panel,
    button("Back to the table", backToTable, { class: "back tool" }),
    element("h2", { id: "detail-heading", tabindex: -1 }, title),
    row >= 0 && rowParts(row, width),
  );
  panel.scrollTop = 0;
}

function focusDetail() {
  if (narrow.matches) scrollTo(0, 0);
  byId("detail-heading").focus();
}
