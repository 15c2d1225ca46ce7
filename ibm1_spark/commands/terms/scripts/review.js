// The page of `terms`: what each of its buttons and keys does.

import { askForText, textField } from "../../../frame/scripts/dialogs.js";
import { Editor } from "../../../frame/scripts/editor.js";
import { byId, counted, pageData } from "../../../frame/scripts/elements.js";
import { drawEntry } from "./drawing.js";
import { saveTable, saveTbx } from "./files.js";
import { asFound, choosing, translationFor, withStanding } from "./glossary.js";
import { listed } from "./listing.js";

/** @import { Entry, GlossaryData } from "./glossary.js" */

/** @type {GlossaryData} */
const glossary = pageData();
const searchField = byId("search", HTMLInputElement);
const filterList = byId("filter", HTMLSelectElement);
const orderList = byId("order", HTMLSelectElement);

/** The translation that the reviewer has moved to. In any other entry, the first is chosen. */
let wanted = { at: 0, k: 0 };

function chosenNumber() {
  const k = wanted.at === editor.cursor ? wanted.k : 0;
  return Math.max(0, Math.min(k, editor.row.translations.length - 1));
}

function chosenTranslation() {
  return editor.row.translations[chosenNumber()];
}

/** @param {number} k */
function moveTo(k) {
  wanted = { at: editor.cursor, k };
}

/** @param {number} by */
function moveBy(by) {
  moveTo(chosenNumber() + by);
  editor.draw();
}

/** @param {Element} target */
function moveToClicked(target) {
  const chip = target.closest(".chip");
  if (chip instanceof HTMLElement) moveTo(Number(chip.dataset.k));
}

/** @param {"accepted" | "rejected"} verdict */
function judge(verdict) {
  editor.replace({ ...editor.row, verdict });
  editor.step(1);
}

function choose(translation = chosenTranslation()) {
  moveTo(0);
  editor.replace(choosing(editor.row, translation));
}

/** @param {"dropped" | "forbidden"} standing which the translation gets, or else loses */
function toggle(standing) {
  const translation = chosenTranslation();
  const next = translation.standing === standing ? "allowed" : standing;
  editor.replace(withStanding(editor.row, translation, next));
}

/**
 * Make an answer that uses a field's text, unless that is empty.
 * @param {string} label
 * @param {HTMLTextAreaElement} field
 * @param {(text: string) => void} use
 */
function answerWith(label, field, use) {
  function run() {
    const text = field.value.trim().replace(/\s+/gu, " ");
    if (text) use(text);
  }
  return { label, run };
}

function typeTranslation() {
  const entry = editor.row;
  const field = textField(chosenTranslation()?.text ?? "");
  askForText("Type a translation of this term.", field, [
    answerWith("Use it", field, (text) => choose(translationFor(entry, text))),
    answerWith("Forbid it", field, (text) =>
      editor.replace(withStanding(entry, translationFor(entry, text), "forbidden")),
    ),
  ]);
}

function mendTerm() {
  const field = textField(editor.row.term);
  askForText("Mend the term.", field, [
    answerWith("Keep this text", field, (term) =>
      editor.replace({ ...editor.row, term, verdict: "accepted" }),
    ),
  ]);
}

function allEntries() {
  return editor.rows.map((entry, at) => ({ entry, found: glossary.entries[at] }));
}

function keptEntries() {
  return allEntries().filter(({ entry }) => entry.verdict !== "rejected");
}

/** Save the rejected terms without translations, for --exclude. */
function saveRejected() {
  const rejected = allEntries().filter(({ entry }) => entry.verdict === "rejected");
  const bare = rejected.map(({ entry, found }) => ({
    entry: { ...entry, translations: [] },
    found,
  }));
  saveTable(glossary, bare, `${glossary.stem}.rejected`);
}

function relist() {
  const choices = { search: searchField.value, filter: filterList.value, order: orderList.value };
  const order = listed(allEntries(), choices);
  byId("found", HTMLSpanElement).textContent =
    `${counted(order.length, "entry", "entries")} listed`;
  editor.list(order);
}

const hasEntry = () => editor.hasRow;
const hasTranslation = () => editor.hasRow && editor.row.translations.length > 0;

/** @type {Editor<Entry>} */
const editor = new Editor({
  id: glossary.id,
  rows: glossary.entries.map(asFound),
  noun: "entries",
  reach: 100,
  draw: (entry, at) =>
    drawEntry(entry, glossary.entries[at], at === editor.cursor ? chosenNumber() : undefined),
  isReviewed: (entry) => Boolean(entry.verdict),
  summary: () => `Saving gives ${counted(keptEntries().length, "entry", "entries")}.`,
  click: moveToClicked,
  actions: [
    [
      { label: "Accept", key: "A", run: () => judge("accepted"), isPossible: hasEntry },
      { label: "Reject", key: "R", run: () => judge("rejected"), isPossible: hasEntry },
      { label: "Mend term", key: "M", run: mendTerm, isPossible: hasEntry },
    ],
    [
      { label: "Choose", key: "C", run: choose, isPossible: hasTranslation },
      { label: "Type", key: "T", run: typeTranslation, isPossible: hasEntry },
      { label: "Drop", key: "D", run: () => toggle("dropped"), isPossible: hasTranslation },
      { label: "Forbid", key: "F", run: () => toggle("forbidden"), isPossible: hasTranslation },
      { key: "ArrowLeft", run: () => moveBy(-1), isPossible: hasTranslation },
      { key: "ArrowRight", run: () => moveBy(1), isPossible: hasTranslation },
      { key: "/", run: () => searchField.select() },
    ],
  ],
  saving: [
    { label: "Save TBX", key: "Ctrl+S", run: () => saveTbx(glossary, keptEntries()) },
    { label: "Save table", run: () => saveTable(glossary, keptEntries(), glossary.stem) },
    {
      label: "Save rejected",
      run: saveRejected,
      isPossible: () => editor.rows.some((entry) => entry.verdict === "rejected"),
    },
  ],
});

searchField.addEventListener("input", relist);
searchField.addEventListener("keydown", (event) => {
  if (!["Enter", "ArrowDown"].includes(event.key) || event.isComposing) return;
  event.preventDefault();
  editor.focus();
});
for (const list of [filterList, orderList]) {
  list.addEventListener("change", () => {
    relist();
    editor.focus();
  });
}
relist();
editor.start();
