// Tables of pairs: a spare row at the end, and cells pasted from a spreadsheet.

import { all, send } from "./page.js";

const isEmpty = (row) => all("input", row).every((box) => !box.value);

function keepSpareRow(rows) {
  if (isEmpty(rows.lastElementChild)) return;
  const spare = rows.appendChild(rows.lastElementChild.cloneNode(true));
  for (const box of all("input", spare)) box.value = "";
}

// The rows of a spreadsheet's cells, without a first one of headings.
function cellsOf(text) {
  const lines = text.split(/\r?\n/).filter((line) => line.trim());
  const rows = lines.map((line) => line.split("\t").map((cell) => cell.trim()));
  return rows.length > 1 && rows[0].every((cell) => /^\p{L}/u.test(cell)) ? rows.slice(1) : rows;
}

function pasteCells(event) {
  const rows = event.target.closest?.(".pairs tbody");
  const text = event.clipboardData.getData("text").trim();
  if (!rows || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const lines = cellsOf(text);
  const firstRow = event.target.closest("tr").sectionRowIndex;
  const oneColumn = lines.every((cells) => cells.length === 1);
  const columns = oneColumn ? [event.target.closest("td").cellIndex] : [0, 1];
  // What was there goes from this row down, or a shorter schedule would keep the old one's end.
  for (let row = firstRow; row < rows.children.length; row += 1) {
    const boxes = all("input", rows.children[row]);
    columns.forEach((column, place) => (boxes[column].value = lines[row - firstRow]?.[place] ?? ""));
    keepSpareRow(rows);
  }
  while (rows.children.length > firstRow + 1 && isEmpty(rows.lastElementChild.previousElementSibling)) {
    rows.lastElementChild.remove();
  }
  event.target.dispatchEvent(new Event("input", { bubbles: true }));
  send("");
}

document.addEventListener("input", ({ target }) => {
  if (target.closest(".pairs")) keepSpareRow(target.closest("tbody"));
});
document.addEventListener("paste", pasteCells);
