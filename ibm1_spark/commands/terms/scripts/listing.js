// Choose which entries are listed, and in which order.

import { distance, searchable } from "../../../frame/scripts/matching.js";
import { translationsThatAre } from "./glossary.js";

/** @import { Searchable } from "../../../frame/scripts/matching.js" */
/** @import { Reviewed } from "./files.js" */
/** @import { Entry } from "./glossary.js" */

const ALPHABET = new Intl.Collator();

/** @type {Record<string, (entry: Entry) => boolean>} */
const FILTERS = {
  all: () => true,
  open: (entry) => !entry.verdict,
  accepted: (entry) => entry.verdict === "accepted",
  rejected: (entry) => entry.verdict === "rejected",
  forbidding: (entry) => translationsThatAre(entry, "forbidden").length > 0,
};

/** @type {Record<string, (a: Reviewed, b: Reviewed) => number>} */
const ORDERS = {
  draft: () => 0,
  term: (a, b) => ALPHABET.compare(a.entry.term, b.entry.term),
  uses: (a, b) => b.found.count - a.found.count,
  doubt: (a, b) => Number(a.found.confidence) - Number(b.found.confidence),
};

/** @type {WeakMap<Entry, Searchable[]>} */
const knownTexts = new WeakMap();

/**
 * Return every form of an entry, in both languages.
 * @param {Reviewed} reviewed
 */
function textsOf({ entry, found }) {
  const texts =
    knownTexts.get(entry) ??
    [
      entry.term,
      ...found.spellings,
      ...entry.translations.map(({ text }) => text),
      ...found.translations.flatMap(({ forms }) => forms),
    ].map(searchable);
  knownTexts.set(entry, texts);
  return texts;
}

/**
 * Return the numbers of the entries to list. The closest matches of a search come first.
 * @param {Reviewed[]} entries
 * @param {{search: string, filter: string, order: string}} choices
 */
export function listed(entries, { search, filter, order }) {
  const query = searchable(search);
  return entries
    .map((reviewed, at) => ({
      ...reviewed,
      at,
      away: query.plain ? distance(textsOf(reviewed), query) : 0,
    }))
    .filter(({ entry, away }) => away < Infinity && FILTERS[filter](entry))
    .sort((a, b) => a.away - b.away || ORDERS[order](a, b))
    .map(({ at }) => at);
}
