// A glossary's entries as they were found and as they are reviewed, and the ways to change one.

/** @import { PageFormat } from "../../../frame/scripts/saving.js" */

/**
 * @typedef {object} FoundTranslation
 * @property {string} text
 * @property {number} count among the uses that were looked at
 * @property {string} listed with its count, as a table has it
 * @property {string[]} forms
 * @property {[string, string]} example the two sentences that are saved with it
 * @property {string[][][]} marked for each example and side: the text before, the words, the rest
 */

/**
 * @typedef {object} FoundEntry
 * @property {string} term
 * @property {string[]} forms the others, to show
 * @property {string[]} spellings all that the corpus has, to search
 * @property {number} count
 * @property {number} sampled how many of those uses were looked at
 * @property {string} confidence as the formats write it
 * @property {boolean} isUntranslated its first translation is a copy of it
 * @property {FoundTranslation[]} translations
 */

/**
 * @typedef {object} GlossaryData
 * @property {string} id
 * @property {string} stem
 * @property {FoundEntry[]} entries
 * @property {Record<"between" | "untranslated" | "certain" | "accepted" | "forbidden", string>} words
 * @property {Record<"tbx" | "table" | "reviewedTable", PageFormat>} formats
 */

/**
 * @typedef {object} Translation
 * @property {string} text
 * @property {number} [found] which of the entry's found translations it is, unless it was typed
 * @property {"allowed" | "dropped" | "forbidden"} standing
 */

/**
 * @typedef {object} Entry
 * @property {string} term
 * @property {Translation[]} translations
 * @property {"accepted" | "rejected"} [verdict]
 */

/**
 * @param {FoundEntry} found
 * @returns {Entry}
 */
export function asFound({ term, translations }) {
  return {
    term,
    translations: translations.map(({ text }, found) => ({ text, found, standing: "allowed" })),
  };
}

/**
 * @param {Entry} entry
 * @param {Translation["standing"]} standing
 */
export function translationsThatAre(entry, standing) {
  return entry.translations.filter((translation) => translation.standing === standing);
}

/**
 * Return the entry's translation that has some text, or else a new one.
 * @param {Entry} entry
 * @param {string} text
 * @returns {Translation}
 */
export function translationFor(entry, text) {
  return entry.translations.find((known) => known.text === text) ?? { text, standing: "allowed" };
}

/**
 * Make one translation the first, and the only one that is allowed.
 * @param {Entry} entry
 * @param {Translation} chosen
 * @returns {Entry}
 */
export function choosing(entry, chosen) {
  /** @type {Translation[]} */
  const others = entry.translations
    .filter((other) => other !== chosen)
    .map((other) => (other.standing === "allowed" ? { ...other, standing: "dropped" } : other));
  const translations = [{ ...chosen, standing: /** @type {const} */ ("allowed") }, ...others];
  return { ...entry, translations, verdict: "accepted" };
}

/**
 * Give a translation another standing. A new one is added at the end.
 * @param {Entry} entry
 * @param {Translation} translation
 * @param {Translation["standing"]} standing
 * @returns {Entry}
 */
export function withStanding(entry, translation, standing) {
  const all = [...new Set([...entry.translations, translation])];
  const translations = all.map((one) => (one === translation ? { ...one, standing } : one));
  return { ...entry, translations, verdict: "accepted" };
}
