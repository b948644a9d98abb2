// Tables of pairs: a spare row at the end, and cells pasted from a spreadsheet.

import { all, send } from "./page.js";

function keepSpareRow(rows) {
  if (!all("input", rows.lastElementChild).some((box) => box.value)) return;
  const spare = rows.appendChild(rows.lastElementChild.cloneNode(true));
  for (const box of all("input", spare)) box.value = "";
}

function pasteCells(event) {
  const rows = event.target.closest?.(".pairs tbody");
  const text = event.clipboardData.getData("text").trim();
  if (!rows || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const first = all("input", rows).indexOf(event.target);
  text.split(/\r?\n/).filter((line) => line.trim()).forEach((line, row) => {
    line.split("\t").slice(0, 2 - (first % 2)).forEach((cell, column) => {
      all("input", rows)[first + 2 * row + column].value = cell.trim();
    });
    keepSpareRow(rows);
  });
  send("");
}

document.addEventListener("input", ({ target }) => {
  if (target.closest(".pairs")) keepSpareRow(target.closest("tbody"));
});
document.addEventListener("paste", pasteCells);
