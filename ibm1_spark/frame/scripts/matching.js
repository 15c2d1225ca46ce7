// Match what a reader searches for, whatever its case and its accents.

// Accents, the vowel marks of Hebrew and Arabic, and the nukta. The vowel signs of Indian scripts
// and the voicing marks of Japanese make other words, so they stay.
const OPTIONAL_MARKS = /[\u0300-\u036f]|[\u0591-\u05c7]|[\u064b-\u065f]|\u0640|\u0670|\u093c/gu;

/** @type {Record<string, string>} Unicode does not take these apart. */
const PLAIN_LETTERS = { ø: "o", ł: "l", đ: "d", æ: "ae", œ: "oe", ς: "σ", "’": "'" };

/** @typedef {{exact: string, plain: string}} Searchable */

/**
 * @param {string} text
 * @returns {Searchable}
 */
export function searchable(text) {
  const line = text.trim().replace(/\s+/gu, " ");
  const exact = line.normalize("NFC").toLowerCase();
  const plain = line
    .normalize("NFKD")
    .toUpperCase() // which makes SS of ß
    .toLowerCase()
    .replace(OPTIONAL_MARKS, "")
    .replace(/\P{ASCII}/gu, (letter) => PLAIN_LETTERS[letter] ?? letter)
    .normalize("NFC");
  return { exact, plain };
}

/** @type {((text: Searchable, query: Searchable) => boolean)[]} The closest comes first. */
const MATCHES = [
  (text, query) => text.exact === query.exact,
  (text, query) => text.plain === query.plain,
  (text, query) => ` ${text.plain} `.includes(` ${query.plain} `),
  (text, query) => text.plain.startsWith(query.plain),
  (text, query) => text.plain.includes(query.plain),
];

/**
 * Tell how far the closest of some texts is from a query: 0 if it is the same, Infinity if none
 * matches.
 * @param {Searchable[]} texts
 * @param {Searchable} query
 */
export function distance(texts, query) {
  const closest = MATCHES.findIndex((matches) => texts.some((text) => matches(text, query)));
  return closest < 0 ? Infinity : closest;
}
