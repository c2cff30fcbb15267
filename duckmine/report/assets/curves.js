// Step curves of a share: survival, an outcome, and what a cover has reached.

const MOST_STEPS = 300;

/** Round numbers from `low` to `high`, about five of them. */
function ticksOf(low, high, leastStep) {
  const power = Math.max(leastStep, 10 ** Math.floor(Math.log10((high - low) / 5)));
  const step = power * [1, 2, 5, 10].find((times) => times * power * 6 >= high - low);
  return positions(7)
    .map((at) => (Math.ceil(low / step) + at) * step)
    .filter((tick) => tick <= high);
}

/** Each curve has a `name`, a `colour`, and `points` [x, share] at which it steps. */
function stepChart(curves, [low, high], across, description, width) {
  const [left, height] = [42, 140];
  const isWhole = curves.every(({ points }) => points.every(([value]) => Number.isInteger(value)));
  if (high <= low) high = low + 1;
  const x = (value) => (left + ((Math.min(value, high) - low) / (high - low)) * (width - left - 16)).toFixed(1);
  const y = (share) => (8 + (1 - share) * height).toFixed(1);
  const line = ({ points, colour }, at) => {
    const [[start, first], ...steps] = evenly(
      points.filter(([value]) => value <= high),
      MOST_STEPS,
    );
    const d = [
      `M${x(start)} ${y(first)}`,
      ...steps.map(([value, share]) => `H${x(value)}V${y(share)}`),
      `H${x(points.at(-1)[0])}`,
    ];
    return shape("path", { d: d.join(""), class: "curve", stroke: colour, "stroke-dasharray": at ? "5 3" : null });
  };
  return shape(
    "svg",
    { viewBox: `0 0 ${width} ${height + 44}`, role: "img", "aria-label": description },
    [0, 0.5, 1].map((share) => [
      shape("path", { d: `M${left} ${y(share)}H${x(high)}`, class: "grid" }),
      shape("text", { x: left - 6, y: y(share), dy: 4, "text-anchor": "end" }, percent(share)),
    ]),
    ticksOf(low, high, isWhole ? 1 : 0).map((tick) =>
      shape("text", { x: x(tick), y: height + 24, "text-anchor": "middle" }, numberText(tick)),
    ),
    shape("text", { x: x((low + high) / 2), y: height + 40, "text-anchor": "middle" }, across),
    curves.map(line),
  );
}

/** The Kaplan–Meier estimate for objects in order of their outcome. With no censoring it is the share above each value. */
function survival(members, start) {
  let share = 1;
  const steps = members.map((object, at) => {
    if (objects.event?.[object] ?? 1) share *= 1 - 1 / (members.length - at);
    return [objects.outcome[object], share];
  });
  return [[start, 1], ...steps];
}

/** Where an event and a censoring tie, the event comes first. */
const byOutcome = remembered([], () => {
  const { outcome, event } = objects;
  const known = positions(outcome.length).filter((object) => !Number.isNaN(outcome[object] + (event?.[object] ?? 0)));
  return known.sort((a, b) => outcome[a] - outcome[b] || (event ? event[b] - event[a] : 0));
});

function outcomeCurves({ inside, outside }, width) {
  const { outcome, event } = facts.query;
  const groups = [inside, outside]
    .map((some) => flagged(some, objects.names.length))
    .map((is) => byOutcome().filter((one) => is[one]));
  const at = (group, share) => objects.outcome[group[Math.ceil(share * (group.length - 1))]];
  if (groups.some((group) => !group.length)) return null;
  // A few far values would squeeze the rest into a corner.
  const range = [
    Math.min(...groups.map((group) => at(group, 0)), event ? 0 : Infinity),
    Math.max(...groups.map((group) => at(group, 0.98))),
  ];
  const curves = [
    ["With it", "var(--accent)"],
    ["Without", "var(--muted)"],
  ].map(([name, colour], group) => {
    const points = survival(groups[group], range[0]);
    const median = points.find(([, share]) => share <= 0.5 + 1e-9)?.[0];
    return { points, colour, name: `${name}: median ${median === undefined ? "not reached" : numberText(median)}` };
  });
  const title = event ? "Share with no event yet (Kaplan–Meier)" : `Share of objects above each ${outcome}`;
  return [
    heading(title),
    stepChart(curves, range, outcome, title, width),
    legend(curves.map(({ name, colour }) => [name, colour])),
  ];
}

function coverageCurve() {
  const points = [[0, 0], ...positions(rowCount).map((row) => [valueIn(idColumn, row), valueOf("coverage", row)])];
  const [count, reached] = points.at(-1);
  const text = `With ${counted(count, "pattern")}, the cover reaches ${percent(reached)}.`;
  return [note(text), stepChart([{ points, colour: "var(--accent)" }], [0, count], "Patterns", text, 440)];
}
