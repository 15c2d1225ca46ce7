// Draw an entry as a row. The current one shows the examples of its chosen translation.

import { counted, element, withCommas } from "../../../frame/scripts/elements.js";
import { asItWasFound } from "./files.js";

/** @import { Entry, FoundEntry, Translation } from "./glossary.js" */

const VERDICTS = { accepted: ["good", "Accepted"], rejected: ["bad", "Rejected"], none: ["", ""] };

/**
 * @param {Entry} entry
 * @param {FoundEntry} found
 * @param {number | undefined} chosen which translation, if this is the current entry
 */
export function drawEntry(entry, found, chosen) {
  const translations = entry.translations.map((translation, k) => {
    const chip = drawTranslation(translation, found);
    chip.dataset.k = String(k);
    chip.classList.toggle("selected", k === chosen);
    return chip;
  });
  const [kind, verdict] = VERDICTS[entry.verdict ?? "none"];
  const row = element(
    "div",
    { className: `entry ${kind}` },
    element("b", {}, element("bdi", {}, entry.term)),
    element("span", {}, ...translations),
    element("span", { className: "number" }, withCommas(found.count)),
    element(
      "span",
      { className: "number verdict" },
      verdict || Number(found.confidence).toFixed(2),
    ),
  );
  if (chosen === undefined) return row;
  return element("div", {}, row, drawDetails(found, entry.translations[chosen]));
}

/**
 * @param {Translation} translation
 * @param {FoundEntry} found
 */
function drawTranslation(translation, found) {
  const remarks = [];
  if (found.isUntranslated && translation.found === 0) remarks.push("left untranslated");
  if (translation.standing !== "allowed") remarks.push(translation.standing);
  return element(
    "span",
    { className: `chip ${translation.standing}` },
    element("bdi", {}, translation.text),
    ...remarks.map((remark) => element("small", {}, remark)),
  );
}

/**
 * @param {FoundEntry} found
 * @param {Translation | undefined} translation
 */
function drawDetails(found, translation) {
  const details = element("div", { className: "details" });
  if (found.forms.length) {
    const forms = found.forms.flatMap((form) => [", ", element("bdi", {}, form)]).slice(1);
    details.append(element("p", { className: "note" }, "The term also occurs as ", ...forms, "."));
  }
  const known = asItWasFound(found, translation);
  if (!known) return details;
  const uses =
    found.sampled < found.count
      ? `a sample of ${withCommas(found.sampled)} among the term's ${counted(found.count, "use")}`
      : `the term's ${counted(found.count, "use")}`;
  const share = ` was found ${counted(known.count, "time")} in ${uses}.`;
  details.append(element("p", { className: "note" }, element("bdi", {}, known.text), share));
  for (const example of known.marked) {
    const sides = example.map(([before, words, after]) =>
      element("div", { dir: "auto" }, before, element("mark", {}, words), after),
    );
    details.append(element("div", { className: "example" }, ...sides));
  }
  return details;
}
