// Which rows the view's filters keep, and in what order.

const MAIN_MEASURES = isRules ? ["support", "confidence", "lift"] : ["size", "support"];
const LIMITED = [...new Set([...MAIN_MEASURES, facts.rankedBy, "utility", "p_value", "head_size"])].filter(
  (name) => name !== "area",
);
const CHOSEN = ["segment", "target", "replicated"];

const searchedTexts = items.map((item) => [item.name, itemText(item), ...item.cells].join("\n").toLowerCase());
const itemsHolding = (word) => Uint8Array.from(searchedTexts, (text) => text.includes(word));
const itemsCalled = (name) =>
  Uint8Array.from(items, (item) => [item.name, item.subject, itemText(item), ...item.genes].includes(name));

/** For each word or "exact name" of a search: the items that it finds, and a test for other texts. */
function terms(text) {
  const exact = (name) => ({ found: itemsCalled(name), fits: (other) => other === name });
  const part = (word) => ({ found: itemsHolding(word), fits: (other) => other.toLowerCase().includes(word) });
  // A name may have quotes of its own.
  if (/^".*"$/.test(text) && itemsCalled(text.slice(1, -1)).includes(1)) return [exact(text.slice(1, -1))];
  const words = [...text.matchAll(/"((?:[^"]|"")+)"|[^\s,]+/g)];
  return words.map(([word, name]) =>
    name ? exact(name.replaceAll('""', '"')) : part(word.toLowerCase().replace(/^"/, "")),
  );
}

/** Tests of a row for a term among its texts, such as its segment, and among its gene sets. */
function textTests({ fits }) {
  const tests = columns
    .filter((column) => column.texts && !column.isEvidence)
    .map(({ texts, values }) => {
      const found = texts.map(fits);
      return found.includes(true) && ((row) => found[values[row]]);
    });
  if (enrichment) {
    const { texts, values } = named(enrichment.columns, "gene_set");
    const fitting = texts.map(fits);
    const found = Uint8Array.from(values, (at) => fitting[at]);
    tests.push((row) => enrichment.ofRow.sum(row, found) > 0);
  }
  return tests.filter(Boolean);
}

/** Keeps the rows in which each term is found. What it finds is added to `marked`. */
function searchFilter(key, label, hint, searched, elsewhere = () => []) {
  const keep = (rows, text, marked) =>
    terms(text).reduce((left, term) => {
      term.found.forEach((isFound, item) => (marked[item] |= isFound));
      const tests = [...searched.map((side) => (row) => side.sum(row, term.found) > 0), ...elsewhere(term)];
      return left.filter((row) => tests.some((test) => test(row)));
    }, rows);
  return { key, label, hint, keep, type: "search" };
}

/** The main search, which also takes a row's number. Items may be numbers too, so only #42 rules them out. */
function mainSearch() {
  const words = searchFilter("search", "Search", 'Words, "a name" or #42', sides, textTests);
  const keep = (rows, text, marked) => {
    const [, sign, id] = text.match(/^(#?)(\d+)$/) ?? [];
    const row = id ? rowWithId(id) : -1;
    if (!rows.includes(row)) return words.keep(rows, text, marked);
    return [row, ...(sign ? [] : words.keep(rows, text, marked).filter((other) => other !== row))];
  };
  return { ...words, keep };
}

function limitFilter({ name, values }) {
  const [end, sign] = isPValue(name) || name === "head_size" ? ["most", -1] : ["least", 1];
  const keep = (rows, text) => rows.filter((row) => sign * values[row] >= sign * Number(text));
  return { key: `${end}-${name}`, label: `${titleOf(name)} at ${end}`, keep, type: "number" };
}

function choiceFilter({ name, values, texts }) {
  const keep = (rows, text) => rows.filter((row) => texts[values[row]] === text);
  return { key: name, label: titleOf(name), keep, choices: texts.filter(Boolean).sort(naturally) };
}

const present = (names) => names.map((name) => named(columns, name)).filter(Boolean);
const filters = [
  mainSearch(),
  ...(isRules
    ? [searchFilter("body", "In the body", "If…", [sides[0]]), searchFilter("head", "In the head", "Then…", [sides[1]])]
    : []),
  ...present(CHOSEN)
    .filter((column) => column.texts)
    .map(choiceFilter),
  ...present(LIMITED).map(limitFilter),
];

function ranksOf(texts) {
  const ranks = new Int32Array(texts.length);
  positions(texts.length)
    .sort((a, b) => naturally(texts[a], texts[b]))
    .forEach((at, rank) => (ranks[at] = rank));
  return ranks;
}

const itemsColumn = {
  name: isRules ? "body → head" : "items",
  texts: [...items.map(itemText), ""],
  values: Int32Array.from(positions(rowCount), (row) => sides[0].at(row)[0] ?? itemCount),
};
const startsLow = (column) => Boolean(column.texts) || column === idColumn || isPValue(column.name);

/** A minus before the column's name turns its usual order round. */
function sorting() {
  const asked = view.get("sort") ?? "";
  const column = named([idColumn, itemsColumn, ...columns], asked.replace(/^-/, "")) ?? named(columns, facts.rankedBy);
  return { column, rises: startsLow(column) !== asked.startsWith("-") };
}

/** Ties keep the order of the ranking, and rows with no value come last. */
function sortedRows() {
  const { column, rises } = sorting();
  const ranks = column.texts && ranksOf(column.texts);
  const keys = Float64Array.from(column.values, (value) => (rises ? 1 : -1) * (ranks ? ranks[value] : value));
  const isBlank = (row) => Number.isNaN(keys[row]) || valueIn(column, row) === "";
  const rows = Array.from(data.ranked);
  const ordered = rows.filter((row) => !isBlank(row)).sort((a, b) => (keys[a] > keys[b]) - (keys[a] < keys[b]));
  return ordered.concat(rows.filter(isBlank));
}

/** A function of some keys of the view, worked out anew only when those change. */
function remembered(keys, compute) {
  let last = {};
  return () => {
    const asked = JSON.stringify(keys.map((key) => view.get(key)));
    if (asked !== last.asked) last = { asked, value: compute() };
    return last.value;
  };
}

const inOrder = remembered(["sort"], sortedRows);
const matching = remembered(["sort", ...filters.map(({ key }) => key)], () => {
  const marked = new Uint8Array(itemCount);
  const given = filters.map(({ key, keep }) => [keep, view.get(key)?.trim()]).filter(([, text]) => text);
  // Limits are quicker than searches, so they go first.
  return { marked, rows: given.reduceRight((rows, [keep, text]) => keep(rows, text, marked), inOrder()) };
});
