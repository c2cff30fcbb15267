// The chosen row: its measures, its objects by class, its heat map, its neighbours and its items.

const MOST_MAPPED_ITEMS = 25;
const MOST_RELATED_RULES = 6;
const CELL_COLOURS = { block: "var(--block)", present: "var(--present)", absent: "var(--faint)" };

const sampleHas = (object, item) => (item.bits.charCodeAt(object >> 3) >> (7 - (object & 7))) & 1;
const partText = (shown, total, noun) => (shown < total ? `${numberText(shown)} of ` : "") + counted(total, noun);

function evenly(list, most) {
  if (list.length <= most) return list;
  return Array.from({ length: most }, (_, at) => list[Math.round((at * (list.length - 1)) / (most - 1))]);
}

/** Items down and objects across, the row's own objects first. It is drawn at the width that it is shown at. */
function heatMap(row, width) {
  const { column, colours, totals } = facts.classes;
  const sample = [...Array(facts.sampleSize).keys()];
  const isInside = (object) => row.inside?.includes(object) ?? row.items.every((item) => sampleHas(object, item));
  const inside = row.own ?? sample.filter(isInside);
  const outside = sample.filter((object) => !isInside(object));
  const items = evenly(row.items, MOST_MAPPED_ITEMS);

  const longest = Math.max(column?.length ?? 0, ...items.map((item) => item.name.length));
  const letters = Math.min(longest, Math.floor(width / 24));
  const [left, gap, rowHeight, top] = [7 * letters + 10, 6, 14, column ? 18 : 0];
  const step = Math.min(28, (width - left - gap) / (inside.length + outside.length));
  const label = (text, y) =>
    shape(
      "text",
      { x: left - 6, y: y + 11, "text-anchor": "end" },
      text.length > letters ? `${text.slice(0, letters - 1)}…` : text,
      shape("title", {}, text),
    );
  const columns = [...inside, ...outside].map((object, at) => {
    const [name, code] = facts.objects[object];
    const x = left + at * step + (at < inside.length ? 0 : gap);
    const cell = (y, fill) => shape("rect", { x, y, width: step - (step > 4 ? 1 : 0), height: rowHeight - 1, fill });
    const has = (item) => (at < inside.length && !row.inside) || sampleHas(object, item);
    const state = (item) => (!has(item) ? "absent" : at < inside.length ? "block" : "present");
    return shape(
      "g",
      {},
      shape("title", {}, column ? `${name} (${facts.classes.names[code]})` : name),
      column && cell(0, colours[code]),
      items.map((item, place) => cell(top + place * rowHeight, CELL_COLOURS[state(item)])),
    );
  });
  const others = totals.reduce((sum, total) => sum + total) - row.values.support;
  const caption =
    `${partText(items.length, row.items.length, "item")} × ${partText(inside.length, row.values.support, "object")}, ` +
    `then ${partText(outside.length, others, "other object")}.`;
  const size = { viewBox: `0 0 ${width} ${top + items.length * rowHeight}`, "shape-rendering": "crispEdges" };
  return [
    note(caption),
    shape(
      "svg",
      { ...size, class: "heatmap", role: "img", "aria-label": `Heat map of ${caption}` },
      column && label(column, 0),
      items.map((item, place) => label(item.name, top + place * rowHeight)),
      columns,
    ),
    legend([[`In the ${facts.noun}`, CELL_COLOURS.block], ["Present", CELL_COLOURS.present], ["Absent", CELL_COLOURS.absent]]),
  ];
}

function classBars(row) {
  const { column, names, totals, colours } = facts.classes;
  const bars = names.map((name, at) => {
    const label = element("span", {}, element("span", { class: "swatch", style: { background: colours[at] } }), name);
    return bar(label, row.byClass[at] / totals[at], colours[at], `${numberText(row.byClass[at])} of ${numberText(totals[at])}`);
  });
  return column && [element("h3", {}, `Objects by ${column}`), element("ul", { class: "bars classes" }, bars)];
}

/** For a rule: the listed rules with its head and a shorter or a longer body, in the form of a pattern's neighbours. */
function relatedRules(row, isShorter) {
  const within = (small, large) => small.every((item) => large.includes(item));
  const [body, head] = row.sides;
  const related = rows.flatMap((other) => {
    const [small, large] = isShorter ? [other.sides[0], body] : [body, other.sides[0]];
    const sameHead = other.sides[1].length === head.length && within(head, other.sides[1]);
    if (!sameHead || small.length >= large.length || !within(small, large)) return [];
    const differing = large.filter((item) => !small.includes(item));
    return [{ id: other.id, measure: `confidence ${numberText(other.values.confidence)}`, count: differing.length, differing }];
  });
  return [related.length, related.sort((a, b) => a.count - b.count).slice(0, MOST_RELATED_RULES)];
}

function storedNeighbours([total, ...first]) {
  const described = first.map(([id, support, count, ...named]) => {
    return { id, measure: `support ${numberText(support)}`, count, differing: named.map((at) => attributes[at]) };
  });
  return [total, described];
}

function neighbourList(heading, sign, [total, first]) {
  const entries = first.map(({ id, measure, count, differing }) => {
    const names = differing.map((item) => item.name).join(", ");
    const text = count > differing.length ? `${sign} ${numberText(count)} items: ${names}, …` : `${sign} ${names}`;
    const opener = rowsById.has(id) ? button(`#${id}`, () => choose(rowsById.get(id), true)) : note(`#${id}`);
    return element("li", {}, opener, element("span", { title: text }, text), note(measure));
  });
  const rest = total > first.length ? `… and ${numberText(total - first.length)} more.` : !total && "None.";
  return element("div", {}, element("h3", {}, heading), element("ul", {}, entries), rest && note(rest));
}

function neighbours(row) {
  const lists = isRules
    ? [neighbourList("Same head, shorter body", "without", relatedRules(row, true)), neighbourList("Same head, longer body", "with", relatedRules(row, false))]
    : [neighbourList("Neighbours above", "without", storedNeighbours(row.above)), neighbourList("Neighbours below", "with", storedNeighbours(row.below))];
  const scope = facts.allNeighbours ? "A neighbour can be opened if this page lists it." : `Sought among the listed ${facts.noun}s only.`;
  return [element("div", { class: "neighbours" }, lists), rows.length < facts.total && note(scope)];
}

function itemList(row) {
  const entries = row.items.map((item) => element("li", {}, item.name, " ", element("span", { class: "note" }, item.description)));
  const isOpen = row.items.length <= MOST_MAPPED_ITEMS && row.items.some((item) => item.description);
  const heading = element("summary", {}, `Items (${numberText(row.items.length)})`);
  return element("details", { open: isOpen ? "" : null }, heading, element("ul", { class: "items", tabindex: 0 }, entries));
}

function showDetail(row) {
  const panel = byId("detail");
  const measures = Object.fromEntries(facts.measures.map((name) => [name, numberText(row.values[name])]));
  const { paddingLeft, paddingRight } = getComputedStyle(panel);
  const width = Math.max(240, panel.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight));
  fill(
    panel,
    button("Back to the table", backToTable, { class: "back" }),
    element("h2", {}, `${capitalised(facts.noun)} ${row.id}`),
    optionList(measures),
    classBars(row),
    element("h3", {}, "Heat map"),
    row.items.length ? heatMap(row, width) : note("The empty pattern has no items, and so every object."),
    (isRules || row.above) && neighbours(row),
    row.items.length > 0 && itemList(row),
  );
}
