// A row's block of the table: items down and objects across, its own objects first.

const MOST_MAPPED_ITEMS = 25;
const CELL_COLOURS = { block: "var(--block)", present: "var(--present)", absent: "var(--faint)" };

function evenly(list, most) {
  if (list.length <= most) return list;
  return Array.from({ length: most }, (_, at) => list[Math.round((at * (list.length - 1)) / (most - 1))]);
}

/** It is drawn at the width that it is shown at. */
function heatMap(row, group, width) {
  const { column, colours, names } = facts.classes;
  const most = group.inside.length + group.outside.length <= 200 ? 200 : 40;
  const [inside, outside] = [group.inside, group.outside].map((some) => evenly(byClass(some).flat(), most));
  const mapped = evenly(itemsOf(row), MOST_MAPPED_ITEMS);
  const labels = mapped.map((item) => (isRules && sides[1].at(row).includes(item) ? "→ " : "") + itemText(items[item]));
  const holders = mapped.map((item) => flagged(attributes.objects.at(item), objects.names.length));

  const letters = Math.min(Math.max(column?.length ?? 0, ...labels.map((text) => text.length)), Math.floor(width / 24));
  const [left, gap, rowHeight, top] = [7 * letters + 10, 6, 14, column ? 18 : 0];
  const step = Math.min(28, (width - left - gap) / (inside.length + outside.length));
  const label = (text, y) =>
    shape(
      "text",
      { x: left - 6, y: y + 11, "text-anchor": "end" },
      text.length > letters ? `${text.slice(0, letters - 1)}…` : text,
      shape("title", {}, text),
    );
  const strips = [...inside, ...outside].map((object, at) => {
    const [name, code] = [objects.names[object], objects.classes[object]];
    const x = left + at * step + (at < inside.length ? 0 : gap);
    const cell = (y, fill) => shape("rect", { x, y, width: step - (step > 4 ? 1 : 0), height: rowHeight - 1, fill });
    const state = (has) => (!has[object] ? "absent" : at < inside.length ? "block" : "present");
    return shape(
      "g",
      {},
      shape("title", {}, column ? `${name} (${names[code]})` : name),
      column && cell(0, colours[code]),
      holders.map((has, place) => cell(top + place * rowHeight, CELL_COLOURS[state(has)])),
    );
  });
  const caption =
    `${partText(mapped.length, itemsOf(row).length, "item")} × ${partText(inside.length, valueOf("support", row), "object")}, ` +
    `then ${outside.length < group.outside.length ? "a sample of " : ""}${counted(outside.length, "other")}.`;
  const size = { viewBox: `0 0 ${width} ${top + mapped.length * rowHeight}`, "shape-rendering": "crispEdges" };
  return [
    heading("Heat map"),
    note(caption),
    shape(
      "svg",
      { ...size, class: "heatmap", role: "img", "aria-label": `Heat map of ${caption}` },
      column && label(column, 0),
      labels.map((text, place) => label(text, top + place * rowHeight)),
      strips,
    ),
    legend([
      [`In the ${facts.noun}`, CELL_COLOURS.block],
      ["Present", CELL_COLOURS.present],
      ["Absent", CELL_COLOURS.absent],
    ]),
  ];
}
