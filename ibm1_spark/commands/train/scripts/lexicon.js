// The search of the report's lexicon.

import { byId, element, pageData, withCommas } from "../../../frame/scripts/elements.js";
import { distance, searchable } from "../../../frame/scripts/matching.js";

/** @typedef {[word: string, count: number, translations: [string, number][]]} LexiconRow */

const SHOWN = 15;
const searchField = byId("search", HTMLInputElement);

const words = /** @type {LexiconRow[]} */ (pageData()).map((row) => ({
  row,
  word: [searchable(row[0])],
  translations: row[2].map(([translation]) => searchable(translation)),
}));

/** @param {LexiconRow} row */
function drawRow([word, count, translations]) {
  const chips = translations.map(([translation, probability]) => {
    const figure = element("small", {}, probability.toFixed(2));
    const chip = element("span", { className: "chip" }, element("bdi", {}, translation), figure);
    chip.style.background = `rgba(37, 99, 201, ${0.05 + 0.35 * probability})`;
    return chip;
  });
  return element(
    "tr",
    {},
    element("td", {}, element("bdi", {}, word)),
    element("td", { className: "number" }, withCommas(count)),
    element("td", {}, ...chips),
  );
}

function showMatches() {
  const query = searchable(searchField.value);
  const found = words
    .map(({ row, word, translations }) => ({
      row,
      // A word comes before a translation that matches as closely.
      away: Math.min(distance(word, query), distance(translations, query) + 0.5),
    }))
    .filter(({ away }) => away < Infinity);
  if (query.plain) found.sort((a, b) => a.away - b.away);
  const shown = found.slice(0, SHOWN).map(({ row }) => drawRow(row));
  byId("lexicon", HTMLTableSectionElement).replaceChildren(...shown);
  byId("found", HTMLSpanElement).textContent = found.length
    ? `Showing ${shown.length} of ${withCommas(found.length)}.`
    : "No match.";
}

searchField.addEventListener("input", showMatches);
showMatches();
