// Save a reviewed glossary as TBX or as a table.

import { FileWriter, together } from "../../../frame/scripts/saving.js";
import { translationsThatAre } from "./glossary.js";

/** @import { Entry, FoundEntry, GlossaryData, Translation } from "./glossary.js" */

/** @typedef {{entry: Entry, found: FoundEntry}} Reviewed */

/**
 * @param {FoundEntry} found
 * @param {Translation | undefined} translation
 */
export function asItWasFound(found, translation) {
  return translation?.found === undefined ? undefined : found.translations[translation.found];
}

/**
 * Return what both formats say of an entry. The example is that of its first translation.
 * @param {GlossaryData} data
 * @param {Reviewed} reviewed
 */
function factsOf({ words }, { entry, found }) {
  const [first] = translationsThatAre(entry, "allowed");
  const [source, target] = asItWasFound(found, first)?.example ?? ["", ""];
  return {
    term: entry.term,
    count: String(found.count),
    confidence: entry.verdict === "accepted" ? words.certain : found.confidence,
    note: found.isUntranslated && first?.found === 0 ? words.untranslated : "",
    source,
    target,
  };
}

/**
 * @param {GlossaryData} data
 * @param {Reviewed[]} entries
 */
export function saveTbx(data, entries) {
  const writer = new FileWriter(data.formats.tbx);
  const records = entries.map((reviewed, k) => {
    const facts = factsOf(data, reviewed);
    const translations = tbxTranslations(writer, reviewed, facts.target);
    return writer.filled(facts.note ? "untranslatedEntry" : "entry", {
      ...facts,
      number: String(k + 1),
      context: tbxContext(writer, facts.source),
      translations: translations.length
        ? writer.filled("translations", { translations: together(translations) })
        : "",
    });
  });
  writer.save(data.stem, records.length ? records : [writer.filled("noEntry")]);
}

/**
 * @param {FileWriter} writer
 * @param {Reviewed} reviewed
 * @param {string} example of the first translation
 */
function tbxTranslations(writer, { entry, found }, example) {
  const allowed = translationsThatAre(entry, "allowed");
  return [...allowed, ...translationsThatAre(entry, "forbidden")].map((translation) => {
    const isFirst = translation === allowed[0];
    const ifAllowed = isFirst ? "preferred" : "admitted";
    const status = translation.standing === "forbidden" ? "forbidden" : ifAllowed;
    return writer.filled("translation", {
      text: translation.text,
      status: entry.verdict ? writer.filled(status) : "",
      context: tbxContext(writer, isFirst ? example : ""),
      count: String(asItWasFound(found, translation)?.count ?? 0),
    });
  });
}

/**
 * @param {FileWriter} writer
 * @param {string} sentence
 */
function tbxContext(writer, sentence) {
  return sentence && writer.filled("context", { sentence });
}

/**
 * Save a table. It has a column for the status once an entry in it is accepted.
 * @param {GlossaryData} data
 * @param {Reviewed[]} entries
 * @param {string} stem
 */
export function saveTable(data, entries, stem) {
  const hasStatus = entries.some(({ entry }) => entry.verdict === "accepted");
  const writer = new FileWriter(data.formats[hasStatus ? "reviewedTable" : "table"]);
  const rows = entries.flatMap((reviewed) => tableRows(data, writer, reviewed));
  writer.save(stem, rows);
}

/**
 * Write an entry's row. A forbidden translation, or a further typed one, gets a row of its own.
 * @param {GlossaryData} data
 * @param {FileWriter} writer
 * @param {Reviewed} reviewed
 */
function tableRows(data, writer, reviewed) {
  const { entry, found } = reviewed;
  const { words } = data;
  const [first, ...others] = translationsThatAre(entry, "allowed");
  const listed = others.flatMap((other) => asItWasFound(found, other)?.listed ?? []);
  const status = entry.verdict === "accepted" ? words.accepted : "";
  const row = writer.filled("entry", {
    ...factsOf(data, reviewed),
    translation: first?.text ?? "",
    others: listed.join(words.between),
    forms: found.forms.join(words.between),
    status,
  });
  const typed = others.filter((other) => other.found === undefined);
  const further = [...typed, ...translationsThatAre(entry, "forbidden")].map(({ text, standing }) =>
    writer.filled("further", {
      term: entry.term,
      translation: text,
      status: standing === "forbidden" ? words.forbidden : status,
    }),
  );
  return [row, ...further];
}
