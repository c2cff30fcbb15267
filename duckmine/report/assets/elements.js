// Building the page. Users' text is only ever set as text.

const byId = (id) => document.getElementById(id);

function filled(node, properties, children) {
  for (const [name, value] of Object.entries(properties)) {
    if (name === "style") Object.assign(node.style, value);
    else if (name.startsWith("on")) node[name] = value;
    else if (value !== null) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

const element = (tag, properties, ...children) => filled(document.createElement(tag), properties, children);
const shape = (tag, properties, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);
const note = (text) => element("p", { class: "note" }, text);
const heading = (text, ...tools) =>
  element("div", { class: "heading" }, element("h3", {}, text), element("div", { class: "tools" }, tools));
/** A name such as HALLMARK_APOPTOSIS may break after an underscore. */
const breakable = (text) => text.split(/(?<=_)/).map((part, at) => [at > 0 && element("wbr", {}), part]);
const swatch = (colour) => element("span", { class: "swatch", style: { background: colour } });
const button = (text, onclick, properties = {}) => element("button", { type: "button", onclick, ...properties }, text);

function fill(node, ...children) {
  node.replaceChildren();
  filled(node, {}, children);
}

/** Pairs of a name and a text. */
function termList(pairs, kind) {
  const entries = pairs.map(([name, text]) => element("div", {}, element("dt", {}, name), element("dd", {}, text)));
  return element("dl", { class: kind }, entries);
}

/** The first cell of each line is its heading. */
function smallTable(label, titles, lines) {
  const line = ([first, ...rest]) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, first),
      rest.map((cell) => element("td", {}, cell)),
    );
  const top = element(
    "tr",
    {},
    titles.map((title) => element("th", { scope: "col" }, title)),
  );
  const parts = [element("thead", {}, top), element("tbody", {}, lines.map(line))];
  return element("table", { class: "small", "aria-label": label }, parts);
}

function legend(keys) {
  return element(
    "ul",
    { class: "legend" },
    keys.map(([text, colour]) => element("li", {}, swatch(colour), text)),
  );
}

/** The conditions that fit in so many letters, those with a `marked` item first, and how many are left out. */
function phrase(ids, letters, marked = []) {
  const all = conditions(ids);
  const isMarked = (condition) => condition.ids.some((id) => marked[id]);
  const fit = (some, used = 0) => some.filter(({ text }, at) => (used += text.length + 2) <= letters || at === 0);
  const shown =
    fit(all).length === all.length ? all : fit([...all.filter(isMarked), ...all.filter((one) => !isMarked(one))]);
  const separator = isSlices ? () => element("span", { class: "muted" }, " and ") : () => ", ";
  const word = (one) =>
    element(isMarked(one) ? "mark" : "span", { class: one.text.length < 26 ? "whole" : null }, one.text);
  const texts = shown.map((one, at) => [at > 0 && separator(), word(one)]);
  const rest = all.length ? all.length > shown.length && ` +${numberText(all.length - shown.length)}` : "(no items)";
  return [texts, rest && element("span", { class: "note" }, rest)];
}

/** A row's items, or its body → head. */
function rowPhrase(row, letters, marked) {
  const arrow = () => element("span", { class: "arrow", role: "img", "aria-label": "implies" }, " → ");
  return sides.map((side, at) => [at > 0 && arrow(), phrase(side.at(row), letters, marked)]);
}
