// How numbers, columns and items are worded.

const TITLES = new Map([
  ["p_value", "p-value"],
  ["new_p_value", "New p-value"],
  ["gene_set_adjusted_p", "Set’s adj. p"],
  ["target_support", "In target"],
  ["other_support", "In others"],
  ["wracc", "WRAcc"],
  ["zhangs_metric", "Zhang’s metric"],
  ["z", "z"],
]);
if (["score", "by_value"].includes(facts.minedBy)) TITLES.set(facts.minedBy, facts.query.by);
const SIGNS = { "=": "=", "!=": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥" };
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const naturally = new Intl.Collator("en", { numeric: true }).compare;

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const titleOf = (name) => TITLES.get(name) ?? capitalised(name.startsWith("in ") ? name : name.replaceAll("_", " "));
const counted = (count, noun) => `${numberText(count)} ${noun}${count === 1 ? "" : "s"}`;
const partText = (shown, total, noun) => (shown < total ? `${numberText(shown)} of ` : "") + counted(total, noun);
const percent = (share) => `${numberText(100 * share, 100)}%`;
const isPValue = (name) => /(^|_)(p_value|adjusted_p)$/.test(name);

/** Three digits, and as many more as keep it apart from `full`: a confidence of 0.9997 is not 1. */
function numberText(value, full = 1) {
  if (Number.isNaN(value)) return "–";
  if (value !== 0 && Math.abs(value) < 0.001) return value.toExponential(1);
  let digits = 3;
  while (value !== full && Number(value.toPrecision(digits)) === full) digits++;
  return Math.abs(value) < 100 ? String(Number(value.toPrecision(digits))) : WHOLE.format(value);
}

function cellText(column, row) {
  const value = valueIn(column, row);
  if (column.texts) return value || "–";
  return isPValue(column.name) && value < 1e-308 ? "< 1e-308" : numberText(value);
}

/** Each item with its genes, its description, and the test that it puts on a column of the source, if any. */
const items = (() => {
  let genesBefore = 0;
  return attributes.names.map((name, at) => {
    const variable = attributes.variables[at];
    const genes = attributes.genes.slice(genesBefore, (genesBefore += attributes.geneCounts[at]));
    const [, operator, value] = name.slice(variable.length).match(/^(!=|[<>]?=|[<>])(.*)/) ?? [];
    const cells = attributes.columns.map((column) => valueIn(column, at)).filter((cell) => cell || cell === 0);
    return { name, variable, genes, subject: attributes.subjects[at], operator, value, cells: cells.map(String) };
  });
})();

/** Slices of a table read as conditions joined by "and", and other patterns as lists. */
const isSlices = Boolean(facts.query.outcome) || items.some(({ operator }) => operator && operator !== "=");

function betweenText(subject, lower, upper) {
  return `${lower.value} ${lower.operator === ">" ? "<" : "≤"} ${subject} ${SIGNS[upper.operator]} ${upper.value}`;
}

function itemText({ subject, operator, value }) {
  const [, opening, low, high, closing] =
    (operator === "=" && value.match(/^([[(])(-?\d[^,]*),(-?\d[^,]*)([\])])$/)) || [];
  if (opening) {
    const [lower, upper] = [opening === "(" ? ">" : ">=", closing === ")" ? "<" : "<="];
    return betweenText(subject, { operator: lower, value: low }, { operator: upper, value: high });
  }
  if (operator === "=" && !isSlices) return `${subject}=${value}`;
  return operator ? `${subject} ${SIGNS[operator]} ${value}` : subject;
}

/** Some items as conditions, each with its `text` and its `ids`. The two bounds of an interval make one. */
function conditions(ids) {
  const [worded, open] = [[], new Map()];
  for (const id of ids) {
    const item = items[id];
    const isBound = /^[<>]/.test(item.operator);
    const first = isBound && open.get(item.variable);
    const other = first && items[first.ids[0]];
    if (other && other.operator[0] !== item.operator[0]) {
      first.text =
        item.operator[0] === "<" ? betweenText(item.subject, other, item) : betweenText(item.subject, item, other);
      first.ids.push(id);
      open.delete(item.variable);
    } else {
      worded.push({ text: itemText(item), ids: [id] });
      if (isBound) open.set(item.variable, worded.at(-1));
    }
  }
  return worded;
}
