// What new objects and known gene sets say about a row.

function validationOf(row) {
  const verdict = valueOf("replicated", row);
  const lines = validation.columns
    .filter(({ name }) => name !== "replicated")
    .map((column) => {
      const mined = named(columns, column.name);
      return [titleOf(column.name), mined ? cellText(mined, row) : "–", cellText(column, row)];
    });
  const badge =
    verdict &&
    element(
      "span",
      { class: `verdict ${verdict === "yes" ? "good" : ""}` },
      verdict === "yes" ? "Replicated" : "Not replicated",
    );
  return element(
    "div",
    { class: "validation" },
    heading("In new objects", badge),
    smallTable("In new objects", ["Measure", "Mined", "New"], lines),
  );
}

function enrichmentOf(row) {
  const lines = [...enrichment.ofRow.at(row)].map((at) => {
    const [name, overlap, size, p, adjusted] = enrichment.columns.map((column) => cellText(column, at));
    return [breakable(name), `${overlap} of ${size}`, p, adjusted];
  });
  const table = [
    smallTable("Gene sets", ["Gene set", "Overlap", "p-value", "Adj. p"], lines),
    note(`The best set, and up to nine more with an adjusted p of ${enrichment.alpha} or less.`),
  ];
  return element(
    "div",
    { class: "enrichment" },
    heading("Gene sets"),
    lines.length ? table : note("It overlaps no gene set."),
  );
}
