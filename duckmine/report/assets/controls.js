// The controls above the table: its filters, its commonest items and its choice of columns.

const COMMONEST = 6;
// Any column that is not named here is shown.
const MINOR_COLUMNS = [
  ...["frequency", "area", "growth_rate", "wracc", "odds_low", "odds_high", "tested_objects"],
  ...["body_support", "head_support", "leverage", "conviction", "zhangs_metric", "jaccard", "certainty", "kulczynski"],
  ...["body_only", "head_only", "neither", "head_size"],
  ...(named(columns, "target_support") ? ["support"] : []),
  ...(validation || enrichment ? ["odds_ratio", "adjusted_p"] : []),
];

const filterBy = (changes, isStep) => go({ ...changes, page: null, row: null }, isStep);

function isShown({ name, isMinor }) {
  const isUsual = name === facts.rankedBy || !(isMinor || MINOR_COLUMNS.includes(name));
  return isUsual !== view.getAll("toggle").includes(name);
}

function filterField({ key, label, hint, type, choices }) {
  const options = choices && [
    element("option", { value: "" }, "Any"),
    choices.map((value) => element("option", { value }, value)),
  ];
  const properties = { id: key, oninput: (event) => filterBy({ [key]: event.target.value }) };
  const kind =
    type === "number" ? { type, step: "any" } : { type, placeholder: hint, autocomplete: "off", spellcheck: "false" };
  const field = choices ? element("select", properties, options) : element("input", { ...properties, ...kind });
  return element("label", { class: key === "search" ? "wide" : null }, element("span", {}, label), field);
}

function columnSwitch({ name }) {
  const toggle = () => {
    const toggled = view.getAll("toggle");
    go({ toggle: toggled.includes(name) ? toggled.filter((other) => other !== name) : [...toggled, name] });
  };
  return element("label", {}, element("input", { type: "checkbox", onchange: toggle }), titleOf(name));
}

/** The items that most of the matching rows hold, but not all. Choosing one narrows the search. */
const showCommonest = remembered(
  filters.map(({ key }) => key),
  () => {
    const { rows, marked } = matching();
    const counts = new Int32Array(itemCount);
    for (const { ids, offsets } of sides) {
      for (const row of rows) for (let at = offsets[row], end = offsets[row + 1]; at < end; at++) counts[ids[at]]++;
    }
    const common = positions(itemCount).filter((item) => counts[item] > 1 && counts[item] < rows.length && !marked[item]);
    const chips = common
      .sort((a, b) => counts[b] - counts[a])
      .slice(0, COMMONEST)
      .map((item) => {
        const narrowDown = () => {
          filterBy({ search: `${view.get("search") ?? ""} "${items[item].name.replaceAll('"', '""')}"`.trim() }, true);
          byId("rows").parentNode.focus({ preventScroll: true });
        };
        return button(
          [itemText(items[item]), " ", element("span", { class: "muted" }, `(${numberText(counts[item])})`)],
          narrowDown,
        );
      });
    fill(byId("common"), chips.length > 0 && [note("Commonest"), chips]);
  },
);

function buildControls() {
  const [searches, limits] = [true, false].map((is) => filters.filter(({ type }) => (type === "search") === is));
  fill(byId("searches"), searches.map(filterField));
  byId("limits").append(element("div", {}, limits.map(filterField)));
  byId("limits").open = !narrow.matches || limits.some(({ key }) => view.has(key));
  narrow.addEventListener("change", () => (byId("limits").open = true));
  byId("columns").append(element("div", {}, columns.map(columnSwitch)));
  byId("filters").onsubmit = (event) => event.preventDefault();
  byId("search").addEventListener("keydown", ({ key }) => {
    if (key === "Enter" && matching().rows.length === 1) open(matching().rows[0]);
  });
}

function showControls() {
  for (const { key } of filters) if (byId(key).value !== (view.get(key) ?? "")) byId(key).value = view.get(key) ?? "";
  byId("columns")
    .querySelectorAll("input")
    .forEach((box, at) => (box.checked = isShown(columns[at])));
  showCommonest();
}
