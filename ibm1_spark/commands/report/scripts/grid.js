// A pair's links, and the grid that shows them: a column for each e word, a row for each f word.

import { element } from "../../../frame/scripts/elements.js";

/** @typedef {{e: string[], f: string[]}} Words */
/** @typedef {"sure" | "possible"} Kind */
/** @typedef {{i: number, j: number}} Cell */
/** @typedef {Cell & {kind: Kind}} Link */
/** @typedef {{links: Link[], isReviewed: boolean}} LinkedPair */

/**
 * Make a cell's link sure if it has none, possible if it is sure, and else take it away.
 * @param {Link[]} links
 * @param {Cell} cell
 * @returns {Link[]}
 */
export function cycled(links, { i, j }) {
  const old = links.find((link) => link.i === i && link.j === j);
  const others = links.filter((link) => link !== old);
  if (old?.kind === "possible") return others;
  /** @type {Link} */
  const link = { i, j, kind: old ? "possible" : "sure" };
  return [...others, link].sort((a, b) => a.i - b.i || a.j - b.j);
}

/** @param {string} word */
function wordOf(word) {
  return element("bdi", {}, word);
}

/**
 * @param {Words} words
 * @param {Link[]} links
 * @param {Cell | undefined} chosen
 */
export function drawGrid({ e, f }, links, chosen) {
  const heads = e.map((word) => element("th", { scope: "col" }, wordOf(word)));
  const rows = f.map((word) => {
    const cells = e.map(() => element("td"));
    return element("tr", {}, element("th", { scope: "row" }, wordOf(word)), ...cells);
  });
  for (const { i, j, kind } of links) {
    Object.assign(rows[j].cells[i + 1], { className: kind, title: `${e[i]} – ${f[j]}: ${kind}` });
  }
  if (chosen) {
    heads[chosen.i].className = rows[chosen.j].className = "crossing";
    rows[chosen.j].cells[chosen.i + 1].classList.add("selected");
  }
  return element("table", {}, element("tr", {}, element("th"), ...heads), ...rows);
}

/**
 * Return the cell that an element of a grid is, if it is one.
 * @param {Element} target
 * @returns {Cell | undefined}
 */
export function cellOf(target) {
  const row = target.closest("tr");
  if (!(target instanceof HTMLTableCellElement) || target.tagName !== "TD" || !row)
    return undefined;
  return { i: target.cellIndex - 1, j: row.rowIndex - 1 };
}
