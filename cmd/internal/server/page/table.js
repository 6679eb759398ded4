// The table of rows. Ids, attributes and their names reach the page only as textContent.
import { formatRank, formatScore } from "./chart.js";

const longestShown = 1000; // characters; a value can be megabytes long

const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

function attributeCell(value) {
  const item = (x) => (typeof x === "string" ? JSON.stringify(x) : x);
  let text = Array.isArray(value) ? `[${value.slice(0, longestShown).map(item).join(", ")}]` : String(value);
  if (text.length > longestShown) text = `${text.slice(0, longestShown)}…`;
  const kind = value === null ? "null" : typeof value === "string" || Array.isArray(value) ? "text" : "";
  return element("td", { textContent: text, title: text, className: kind });
}

// Fills the table, marks the row at one rank, and calls onPick with the id that the user clicks.
export function showRows(table, rows, rank, onPick) {
  const names = Object.keys(rows[0].attributes ?? {});
  const lines = rows.map((row) => {
    const button = element("button", { textContent: row.id, title: row.id });
    button.addEventListener("click", () => onPick(row.id));
    const tr = element("tr", { className: row.rank === rank ? "current" : "" });
    tr.insertCell().textContent = formatRank(row.rank);
    tr.insertCell().append(button);
    Object.assign(tr.insertCell(), { textContent: formatScore(row.score, 8), title: row.score });
    tr.append(...names.map((name) => attributeCell(row.attributes[name])));
    return tr;
  });
  const headers = ["Rank", "Id", "Score", ...names].map((name, i) => {
    const isText = lines.some((tr) => tr.cells[i].className === "text");
    return element("th", { textContent: name, title: name, scope: "col", className: isText ? "text" : "" });
  });
  table.tHead.rows[0].replaceChildren(...headers);
  table.tBodies[0].replaceChildren(...lines);
  table.classList.toggle("wide", names.length > 0);
}
