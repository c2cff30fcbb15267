// A row's objects, counted and named by class.

const isSampled = objects.names.length < facts.objectCount;
// The samples of a study are all named; of a shop's baskets, a few are enough.
const MOST_NAMED = facts.objectCount <= 500 ? 500 : 12;

/** Those of the row's segment, or of the whole data, that are `inside` the row and `outside` it. */
function objectsOf(row) {
  const count = objects.names.length;
  const segment = objects.segments?.indexOf(valueOf("segment", row));
  const everyone = objects.segments ? [...objects.ofSegment.at(segment)] : positions(count);
  const lists = data.ownObjects ? [data.ownObjects.at(row)] : itemsOf(row).map((item) => attributes.objects.at(item));
  const times = new Int32Array(count);
  for (const list of lists) for (const object of list) times[object]++;
  return {
    inside: everyone.filter((object) => times[object] === lists.length),
    outside: everyone.filter((object) => times[object] < lists.length),
  };
}

function byClass(some) {
  const groups = facts.classes.names.map(() => []);
  for (const object of some) groups[objects.classes[object]].push(object);
  return groups;
}

function objectNames(some) {
  const names = some
    .slice(0, MOST_NAMED)
    .map((object) => objects.names[object])
    .sort(naturally)
    .join(", ");
  const rest = some.length > MOST_NAMED ? `, and ${numberText(some.length - MOST_NAMED)} more` : "";
  return names && element("p", { class: "note members" }, names + rest);
}

function classBars({ inside, outside }) {
  const { names, colours } = facts.classes;
  const others = byClass(outside);
  const bars = byClass(inside).map((members, at) => {
    const total = members.length + others[at].length;
    const length = element("span", { style: { width: `${(100 * members.length) / total}%`, background: colours[at] } });
    return (
      total > 0 &&
      element(
        "li",
        {},
        element("span", {}, swatch(colours[at]), names[at]),
        element("span", { class: "bar" }, length),
        element("span", { class: "share" }, `${numberText(members.length)} of ${numberText(total)}`),
        objectNames(members),
      )
    );
  });
  return element("ul", { class: "classes" }, bars);
}

function objectList(row, group) {
  const { column, names } = facts.classes;
  const what = partText(group.inside.length, valueOf("support", row), "object");
  const members = () => byClass(group.inside).flat();
  const line = (object) => [objects.names[object], ...(column ? [names[objects.classes[object]]] : [])];
  const table = () => ({ what, lines: [["object", ...(column ? [column] : [])], ...members().map(line)] });
  const sample = `This page holds an even sample of ${partText(objects.names.length, facts.objectCount, "object")}. Names, bars and pictures are of those.`;
  return [
    heading(
      column ? `Objects by ${column}` : "Objects",
      copyButton("Copy objects", () => ({ what, lines: members().map((object) => [objects.names[object]]) })),
      downloadButton("objects", `${valueIn(idColumn, row)}-objects`, table),
    ),
    isSampled && note(sample),
    column ? classBars(group) : objectNames(group.inside) || note("None."),
  ];
}
