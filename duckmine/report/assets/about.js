// What the page says of the whole result: the query, where the list ends, the overview, and the data.

const SHADES = positions(6).map((at) => `var(--shade-${at})`);

function optionList(options) {
  const worded = (value) => (value.constructor === Object ? JSON.stringify(value) : [value].flat().join(", "));
  const given = Object.entries(options).filter(([, value]) => value !== null);
  return termList(
    given.map(([name, value]) => [name, worded(value)]),
    "options",
  );
}

function cutNotice() {
  const measure = titleOf(facts.rankedBy).toLowerCase();
  const best = `${isPValue(facts.rankedBy) ? "lowest" : "highest"} ${measure}${measure === "area" ? " (size × support)" : ""}`;
  const tied = facts.end.tied ? ` (${numberText(facts.end.tied)} with that same ${measure})` : "";
  return (
    `This page lists the ${numberText(rowCount)} of ${counted(facts.total, facts.noun)} with the ${best}. ` +
    `The list ends at ${measure} ${cellText(named(columns, facts.rankedBy), data.ranked.at(-1))}, ` +
    `and leaves out ${numberText(facts.total - rowCount)}${tied}. ` +
    "Search, sorting and downloads see only the listed. Choose others with --top and --by."
  );
}

function replicatedText() {
  if (!named(columns, "replicated")) return null;
  const count = positions(rowCount).filter((row) => valueOf("replicated", row) === "yes").length;
  return `. In new objects, ${numberText(count)} of the ${numberText(rowCount)} listed replicated.`;
}

function showAbout() {
  const notes = [...facts.search, ...(validation?.notes ?? []), ...(enrichment?.notes ?? [])];
  const notices = [
    facts.stopped,
    facts.end && cutNotice(),
    ...new Set(notes.filter((text) => text.startsWith("Warning"))),
  ];
  fill(byId("headline"), facts.headline, replicatedText());
  fill(byId("query"), optionList(facts.query));
  fill(
    byId("notices"),
    notices.map((text) => text && element("p", { class: "notice" }, text)),
  );
  fill(byId("overview"), named(columns, "coverage") && rowCount && !facts.query.per ? coverageCurve() : overview());
  const parts = [
    ["Validation", validation],
    ["Enrichment", enrichment],
  ].filter(([, part]) => part?.notes.length);
  fill(
    byId("method"),
    facts.search.map(note),
    parts.map(([title, part]) => [heading(title), part.notes.map(note)]),
  );
  fill(byId("source"), optionList(facts.loadOptions), facts.source.map(note));
}

function rangeText({ edges }, bin) {
  const last = edges.every(Number.isInteger) ? edges[bin + 1] - 1 : edges[bin + 1];
  return last === edges[bin] ? numberText(last) : `${numberText(edges[bin])} to ${numberText(last)}`;
}

/** Every row of the result, counted on a grid. Each shade stands for `factor` times as many as the one before. */
function overview() {
  if (!facts.overview) return note("There is nothing to draw.");
  const { axes, cells } = facts.overview;
  const [left, plotWidth, plotHeight] = [52, 380, 150];
  const [across, up] = axes.map((axis) => axis.edges.length - 1);
  const [width, height] = [plotWidth / across, plotHeight / up];
  const most = Math.max(...cells.map((cell) => cell[2]));
  const factor = [2, 5, 10, 100].find((candidate) => candidate ** SHADES.length > most) ?? 1000;
  const shadeOf = (count) => SHADES.findLastIndex((_, at) => count >= factor ** at);

  const marks = cells.map(([x, y, count]) => {
    const place = { x: left + x * width, y: plotHeight - (y + 1) * height, width: width - 1, height: height - 1 };
    const where = `${axes[0].name} ${rangeText(axes[0], x)}, ${axes[1].name} ${rangeText(axes[1], y)}`;
    return shape(
      "rect",
      { ...place, fill: SHADES[shadeOf(count)] },
      shape("title", {}, `${counted(count, facts.noun)}: ${where}`),
    );
  });
  // A bin of one whole number is named in its middle, and any other where it starts.
  const ticks = ({ edges }, bins, place) =>
    positions(bins)
      .filter((at) => at % Math.ceil(bins / 7) === 0)
      .map((at) => shape("text", place(at + (edges[at + 1] - edges[at] === 1 ? 0.5 : 0)), numberText(edges[at])));
  const span = ({ name, edges }) => `${name} from ${numberText(edges[0])} to under ${numberText(edges.at(-1))}`;
  const picture = shape(
    "svg",
    {
      viewBox: `0 -4 ${left + plotWidth + 8} ${plotHeight + 40}`,
      role: "img",
      "aria-label": axes.map(span).join(", against "),
    },
    shape("path", { d: `M${left - 2} 0V${plotHeight + 1}H${left + plotWidth}`, class: "axis" }),
    marks,
    ticks(axes[0], across, (at) => ({ x: left + at * width, y: plotHeight + 15, "text-anchor": "middle" })),
    ticks(axes[1], up, (at) => ({ x: left - 6, y: plotHeight - at * height + 3, "text-anchor": "end" })),
    shape("text", { x: left + plotWidth / 2, y: plotHeight + 31, "text-anchor": "middle" }, titleOf(axes[0].name)),
    shape(
      "text",
      { transform: `translate(11 ${plotHeight / 2}) rotate(-90)`, "text-anchor": "middle" },
      titleOf(axes[1].name),
    ),
  );
  const keys = SHADES.slice(0, shadeOf(most) + 1).map((colour, at) => [`${numberText(factor ** at)}+`, colour]);
  return [note(`How many ${facts.noun}s of the whole result fall in each cell.`), picture, legend(keys)];
}
