// The facts of the report, and the helpers that build the page. Users' text is only ever set as text.
"use strict";

const facts = JSON.parse(document.getElementById("facts").textContent);
const isRules = facts.noun === "rule";
const byId = (id) => document.getElementById(id);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const titleOf = (measure) => ({ p_value: "p-value", wracc: "WRAcc" })[measure] ?? capitalised(measure.replaceAll("_", " "));
const counted = (count, noun) => `${numberText(count)} ${noun}${count === 1 ? "" : "s"}`;

const attributes = facts.attributes.map(([name, description, bits]) => ({
  name,
  description,
  bits: atob(bits),
  searched: `${name}\n${description}`.toLowerCase(),
}));

const rows = facts.rows.map((row) => {
  const sides = row.sides.map((steps) => {
    let position = 0;
    return steps.map((step) => attributes[(position += step)]);
  });
  const read = (name, value) => (facts.texts.includes(name) ? (value ?? "") : Number(value ?? NaN));
  const values = Object.fromEntries(facts.measures.map((name, at) => [name, read(name, row.values[at])]));
  if (!isRules) values.area = values.size * values.support;
  return { ...row, sides, values, items: sides.flat() };
});
const rowsById = new Map(rows.map((row) => [row.id, row]));

function numberText(value) {
  if (typeof value === "string") return value;
  if (Number.isNaN(value)) return "–";
  if (value !== 0 && Math.abs(value) < 0.001) return value.toExponential(1);
  const digits = Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 };
  return value.toLocaleString("en", digits);
}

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
const button = (text, onclick, properties = {}) => element("button", { type: "button", onclick, ...properties }, text);

function fill(node, ...children) {
  node.replaceChildren();
  filled(node, {}, children);
}

function optionList(options) {
  const worded = (value) => (value.constructor === Object ? JSON.stringify(value) : [value].flat().join(", "));
  const entries = Object.entries(options).filter(([, value]) => value !== null).map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, worded(value))),
  );
  return element("dl", { class: "options" }, entries);
}

function bar(label, share, colour, text) {
  const length = element("span", { style: { width: `${100 * share}%`, background: colour } });
  return element("li", {}, label, element("span", { class: "bar" }, length), element("span", {}, text));
}

function legend(keys) {
  const entries = keys.map(([text, colour]) =>
    element("li", {}, element("span", { class: "swatch", style: { background: colour } }), text),
  );
  return element("ul", { class: "legend" }, entries);
}
