// Copying and downloading. Cells are worded as in the CSV of `export`, so that no spreadsheet runs one as a formula.

const FORMULA = /^(\s*[=+@-]|[\t'])/;
const SECONDS_SAID = 4;

function sheetCell(value, quoted) {
  if (typeof value === "number") return Number.isNaN(value) ? "" : String(value);
  const text = FORMULA.test(value) ? `'${value}` : value;
  return quoted.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const csvText = (lines) => lines.map((line) => `${line.map((cell) => sheetCell(cell, /[",;]/)).join(",")}\n`).join("");
const tabbedText = (lines) => lines.map((line) => line.map((cell) => sheetCell(cell, /^"/)).join("\t")).join("\n");

function say(text) {
  fill(byId("said"), text);
  clearTimeout(say.timer);
  say.timer = setTimeout(() => fill(byId("said")), 1000 * SECONDS_SAID);
}

/** A page that is served without HTTPS, or in a frame, has only the older way. */
async function copied(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    const write = (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", write, { once: true });
    const isDone = document.execCommand("copy");
    document.removeEventListener("copy", write);
    return isDone;
  }
}

/** `take` gives the `lines` of cells, and `what` they are in words. */
function copyButton(label, take) {
  const copy = async () => {
    const { lines, what } = take();
    say((await copied(tabbedText(lines))) ? `Copied ${what}.` : "The browser did not allow copying. Use the download.");
  };
  return button(label, copy, { class: "tool" });
}

function downloadButton(noun, stem, take) {
  const download = () => {
    const { lines, what } = take();
    const text = csvText(lines);
    // Excel reads UTF-8 only after a byte order mark.
    const href = URL.createObjectURL(new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" }));
    element("a", { href, download: `${facts.title}-${stem}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    say(`Downloaded ${what}.`);
  };
  return button("Download CSV", download, { class: "tool", "aria-label": `Download CSV of the ${noun}` });
}

/** Every row that the filters keep, with every column, in full precision. */
function filteredTable() {
  const { rows } = matching();
  const names = (side, row) => JSON.stringify(Array.from(side.at(row), (item) => items[item].name));
  const lists = isRules ? { body: sides[0], head: sides[1] } : { items: sides[0], ...(closures && { closure: closures }) };
  const titles = [idColumn.name, ...Object.keys(lists), ...columns.map(({ name }) => name)];
  const line = (row) => [
    valueIn(idColumn, row),
    ...Object.values(lists).map((side) => names(side, row)),
    ...columns.map((one) => valueIn(one, row)),
  ];
  return { lines: [titles, ...rows.map(line)], what: counted(rows.length, facts.noun) };
}
