// The listed rows that are next to a row, so that each of them can be opened.

const NEIGHBOURS_SHOWN = 5;
const MOST_NEIGHBOURS = 50;
const LETTERS_IN_A_LINE = 44;

/** The other rows of its segment and target, and for a rule with its head. */
function peersOf(row) {
  const groups = present(["segment", "target"]);
  const head = isRules && flagged(sides[1].at(row), itemCount);
  const size = isRules && sides[1].lengthOf(row);
  const hasHead = (other) => !isRules || (sides[1].lengthOf(other) === size && sides[1].sum(other, head) === size);
  return positions(rowCount).filter(
    (other) => other !== row && hasHead(other) && groups.every(({ values }) => values[other] === values[row]),
  );
}

const [bodies] = sides;
/** A row's items with those that they imply, as `x<2` does `x<3`. */
const entailed = (row) => [...bodies.at(row)].flatMap((item) => [item, ...attributes.implied.at(item)]);
const implying = positions(itemCount).filter((item) => attributes.implied.lengthOf(item));

/** A test for the rows that ask for nothing but what this one has. */
function isAbove(row) {
  const has = flagged(entailed(row), itemCount);
  return (other) => bodies.sum(other, has) === bodies.lengthOf(other);
}

/** A test for the rows that have all that this one asks for. */
function isBelow(row) {
  const own = bodies.at(row);
  const has = flagged(own, itemCount);
  const gives = Int32Array.from(has);
  for (const item of implying) gives[item] += attributes.implied.sum(item, has);
  // Two items may imply the same one, so the sum only rules rows out.
  const hasAll = (theirs) => own.every((item) => theirs.has(item));
  return (other) => bodies.sum(other, gives) >= own.length && (!implying.length || hasAll(new Set(entailed(other))));
}

/** The first few of some rows, nearest first, that have no other between them and the open one. */
function covers(candidates, isBeyond) {
  const [found, tests] = [[], []];
  for (const row of candidates) {
    if (found.length > MOST_NEIGHBOURS) break;
    if (tests.some((isHidden) => isHidden(row))) continue;
    found.push(row);
    tests.push(isBeyond(row));
  }
  // A row between may tie in support, and so have come later.
  return found.filter((row, at) => !tests.some((isHidden, other) => other !== at && isHidden(row)));
}

/** The rows directly above, those directly below, and those that share the most items without being either. */
function neighboursOf(row) {
  const [has, size] = [flagged(bodies.at(row), itemCount), bodies.lengthOf(row)];
  const [liesAbove, liesBelow] = [isAbove(row), isBelow(row)];
  const support = named(columns, isRules ? "body_support" : "support").values;
  const [above, below, alike, likeness] = [[], [], [], new Float64Array(rowCount)];
  for (const other of peersOf(row)) {
    const [shared, length] = [bodies.sum(other, has), bodies.lengthOf(other)];
    likeness[other] = shared / (size + length - shared) || 0;
    if (shared === length || (implying.length && liesAbove(other))) above.push(other);
    else if (shared === size || (implying.length && liesBelow(other))) below.push(other);
    else if (shared) alike.push(other);
  }
  // The objects of a module do not follow from its items, so its support tells nothing of its place.
  const distance = (other) => (data.ownObjects ? 0 : Math.abs(support[other] - support[row]));
  const nearest = (some) => some.sort((a, b) => distance(a) - distance(b) || likeness[b] - likeness[a]);
  const least =
    Float64Array.from(alike.map((other) => likeness[other]))
      .sort()
      .at(-NEIGHBOURS_SHOWN) ?? 0;
  const best = alike.filter((other) => likeness[other] >= least).sort((a, b) => likeness[b] - likeness[a]);
  return [covers(nearest(above), isAbove), covers(nearest(below), isBelow), best.slice(0, NEIGHBOURS_SHOWN)];
}

function neighbourLine(row, other) {
  const [own, theirs] = [row, other].map((one) => new Set(sides[0].at(one)));
  const [lost, gained] = [[...own].filter((item) => !theirs.has(item)), [...theirs].filter((item) => !own.has(item))];
  const letters = lost.length && gained.length ? LETTERS_IN_A_LINE / 2 : LETTERS_IN_A_LINE;
  const part = (word, ids) => ids.length > 0 && [element("span", { class: "muted" }, word), phrase(ids, letters)];
  const measure = named(columns, isRules ? "confidence" : "support");
  const id = valueIn(idColumn, other);
  return element(
    "li",
    {},
    button(`#${id}`, () => open(other), { "aria-label": `Open ${facts.noun} ${id}` }),
    element("span", {}, part("without ", lost), part(lost.length ? "; with " : "with ", gained)),
    note(`${measure.name} ${cellText(measure, other)}`),
  );
}

function neighbourList(row, title, others) {
  const list = (some) =>
    element(
      "ul",
      {},
      some.map((other) => neighbourLine(row, other)),
    );
  const rest = others.slice(NEIGHBOURS_SHOWN, MOST_NEIGHBOURS);
  const more = others.length > MOST_NEIGHBOURS ? `The next ${rest.length}, of still more` : `${rest.length} more`;
  const folded = rest.length > 0 && element("details", {}, element("summary", {}, more), list(rest));
  return element("div", {}, heading(title), list(others.slice(0, NEIGHBOURS_SHOWN)), folded);
}

function neighbours(row) {
  const titles = isRules
    ? ["Same head, a more general body", "Same head, a more specific body", "Same head, a similar body"]
    : ["Directly above: more general", "Directly below: more specific", "Most alike"];
  const lists = neighboursOf(row).map((others, at) => others.length > 0 && neighbourList(row, titles[at], others));
  const none = [
    heading("Neighbours"),
    note(`No other listed ${facts.noun} ${isRules ? "with this head " : ""}shares an item with it.`),
  ];
  const scope = facts.end && note(`Sought among the listed ${facts.noun}s only.`);
  return element("div", { class: "neighbours" }, lists.some(Boolean) ? [lists, scope] : none);
}
