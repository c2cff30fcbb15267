// The top of the page: the query, the data, and the whole result at a glance.

const SHADES = ["#c6dbef", "#9ecae1", "#5ea7d3", "#2f7fbc", "#0d5399", "#082d5c"];
const COMMONEST = 8;

function showAbout() {
  byId("headline").textContent = facts.headline;
  const best = facts.rankedBy === "p_value" ? "lowest p-value" : `highest ${facts.rankedBy.replaceAll("_", " ")}`;
  const area = facts.rankedBy === "area" ? " (size × support)" : "";
  const part =
    rows.length < facts.total &&
    `This page lists only part of the result: the ${numberText(rows.length)} of ${counted(facts.total, facts.noun)} ` +
      `with the ${best}${area}. Search and sort see only those. Choose others with --top and --by.`;
  fill(byId("notices"), [facts.stopped, part].map((text) => text && element("p", { class: "notice" }, text)));
  fill(byId("query"), optionList(facts.query), facts.search.map(note));
  fill(byId("source"), optionList(facts.loadOptions), facts.source.map(note));
}

function rangeText({ edges }, bin) {
  const last = edges.every(Number.isInteger) ? edges[bin + 1] - 1 : edges[bin + 1];
  return last === edges[bin] ? numberText(last) : `${numberText(edges[bin])} to ${numberText(last)}`;
}

/** Every row of the result, counted on a grid. Each shade stands for `factor` times as many as the one before. */
function showOverview() {
  if (!facts.overview) return fill(byId("overview"), note("There is nothing to draw."));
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
    return shape("rect", { ...place, fill: SHADES[shadeOf(count)] }, shape("title", {}, `${counted(count, facts.noun)}: ${where}`));
  });
  const ticks = (axis, bins, place) =>
    axis.edges
      .slice(0, -1)
      .map((edge, at) => at % Math.ceil(bins / 6) === 0 && shape("text", place(at + 0.5), numberText(edge)));
  const picture = shape(
    "svg",
    { viewBox: `0 -4 ${left + plotWidth + 8} ${plotHeight + 40}`, role: "img", "aria-label": `${axes[1].name} against ${axes[0].name}` },
    shape("path", { d: `M${left - 2} 0V${plotHeight + 1}H${left + plotWidth}`, fill: "none", stroke: "var(--present)" }),
    marks,
    ticks(axes[0], across, (at) => ({ x: left + at * width, y: plotHeight + 15, "text-anchor": "middle" })),
    ticks(axes[1], up, (at) => ({ x: left - 6, y: plotHeight - at * height + 3, "text-anchor": "end" })),
    shape("text", { x: left + plotWidth / 2, y: plotHeight + 31, "text-anchor": "middle" }, titleOf(axes[0].name)),
    shape("text", { transform: `translate(11 ${plotHeight / 2}) rotate(-90)`, "text-anchor": "middle" }, titleOf(axes[1].name)),
  );
  const keys = SHADES.slice(0, shadeOf(most) + 1).map((colour, at) => [`${numberText(factor ** at)}+`, colour]);
  fill(byId("overview"), note(`All ${counted(facts.total, facts.noun)}, and how many fall in each cell.`), picture, legend(keys));
}

function showCommonest() {
  const counts = new Map();
  for (const row of rows) for (const item of row.items) counts.set(item, (counts.get(item) ?? 0) + 1);
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, COMMONEST);
  const bars = commonest.map(([item, count]) => {
    const name = button(item.name, () => searchFor(`"${item.name}"`), { title: item.description || item.name });
    return bar(name, count / commonest[0][1], "var(--accent)", numberText(count));
  });
  const explanation = bars.length ? `How many listed ${facts.noun}s hold each.` : "There are none.";
  fill(byId("common"), note(explanation), element("ul", { class: "bars" }, bars));
}
