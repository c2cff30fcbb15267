// The listed rows and their columns. A row, an item and an object are each known by a position, counted from 0.

const isRules = facts.noun === "rule";
const { sides, closures, attributes, objects, validation, enrichment } = data;
const rowCount = data.ranked.length;
const itemCount = attributes.names.length;
const positions = (count) => new Array(count).fill(0).map((_, at) => at);

/** A column has `values`. If it has `texts`, its values are positions among those. */
const valueIn = (column, row) => (column.texts ? column.texts[column.values[row]] : column.values[row]);
const named = (columns, name) => columns.find((column) => column.name === name);
const [idColumn, ...columns] = data.columns;
const valueOf = (name, row) => named(columns, name) && valueIn(named(columns, name), row);
const itemsOf = (row) => sides.flatMap((side) => [...side.at(row)]);
const rowWithId = (id) => idColumn.values.indexOf(Number(id));

function flagged(positions, count) {
  const flags = new Uint8Array(count);
  for (const at of positions) flags[at] = 1;
  return flags;
}

function areaColumn() {
  const [size, support] = ["size", "support"].map((name) => named(columns, name).values);
  return { name: "area", values: Float64Array.from(size, (items, row) => items * support[row]) };
}

function classColumns() {
  const { names } = facts.classes;
  return data.byClass.map((values, at) => ({
    name: `in ${names[at]}`,
    values,
    isOfClass: true,
    isMinor: names.length > 4,
  }));
}

function validationColumns() {
  return validation.columns.map((column) => {
    const name = column.name === "replicated" ? column.name : `new_${column.name}`;
    const isMain = named(validation.columns, "replicated") ? name === "replicated" : name === "new_support";
    return { ...column, name, isEvidence: true, isMinor: !isMain };
  });
}

/** Each row's best gene set, which may be no better than chance. */
function enrichmentColumns() {
  const { ofRow } = enrichment;
  const [sets, adjusted] = ["gene_set", "adjusted_p"].map((name) => named(enrichment.columns, name));
  const best = (column, none) =>
    Float64Array.from(positions(rowCount), (row) => (ofRow.lengthOf(row) ? column.values[ofRow.at(row)[0]] : none));
  const values = best(adjusted, NaN);
  const both = { isEvidence: true, isWeak: (row) => values[row] > enrichment.alpha };
  return [
    { name: "gene_set", values: best(sets, sets.texts.length), texts: [...sets.texts, ""], ...both },
    { name: "gene_set_adjusted_p", values, ...both },
  ];
}

const headSizeColumn = () => ({ name: "head_size", values: positions(rowCount).map((row) => sides[1].lengthOf(row)) });

if (isRules) columns.push(headSizeColumn());
else if (facts.query.by !== "area" || facts.rankedBy === "area") columns.push(areaColumn());
if (data.byClass) columns.push(...classColumns());
if (validation) columns.push(...validationColumns());
if (enrichment) columns.push(...enrichmentColumns());
