// The page of `sentences`: what each of its buttons and keys does.

import { askForText, textField } from "../../../frame/scripts/dialogs.js";
import { Editor } from "../../../frame/scripts/editor.js";
import { byId, counted, element, pageData } from "../../../frame/scripts/elements.js";
import { isPair, join, move, pair, SIDES, split, withMended } from "./beads.js";
import { drawBead, drawPath } from "./drawing.js";
import { Memory } from "./memory.js";
import { cut, tidied, withText } from "./sentences.js";

/** @import { Action } from "../../../frame/scripts/toolbar.js" */
/** @import { Bead, Regrouping } from "./beads.js" */
/** @import { Chosen } from "./drawing.js" */
/** @import { Sentence } from "./sentences.js" */

const memory = new Memory(pageData());
const documentList = byId("documents", HTMLSelectElement);
const plot = byId("plot", HTMLDetailsElement);

/** @type {Chosen} The sentence that the reviewer last chose, in whichever row. */
let wanted = { side: "e", k: 0 };
/** @type {Bead | undefined} A row without a partner, which waits for one to be picked. */
let waiting;

/**
 * Return the sentence of the current row that is nearest to the wanted one.
 * @returns {Chosen}
 */
function chosen() {
  const bead = editor.row;
  const side = bead[wanted.side].length ? wanted.side : bead.e.length ? "e" : "f";
  return { side, k: Math.min(wanted.k, bead[side].length - 1) };
}

/** @param {number} by so many sentences, of which those of e come first */
function chooseNeighbour(by) {
  const all = SIDES.flatMap((side) => editor.row[side].map((_, k) => ({ side, k })));
  const now = chosen();
  wanted = all[all.findIndex(({ side, k }) => side === now.side && k === now.k) + by] ?? now;
  editor.go(editor.cursor);
}

/** @param {Element} target */
function chooseClicked(target) {
  const sentence = target.closest(".sentence");
  if (!(sentence instanceof HTMLElement)) return;
  wanted = { side: sentence.dataset.side === "f" ? "f" : "e", k: Number(sentence.dataset.k) };
}

/** @param {"confirmed" | "rejected"} verdict */
function judge(verdict) {
  editor.replace({ ...editor.row, verdict }, editor.cursor + 1);
}

/**
 * @param {string} label
 * @param {string} key
 * @param {(beads: Bead[], at: number) => Regrouping} regroup
 * @returns {Action}
 */
function regrouping(label, key, regroup) {
  const change = () => regroup(editor.rows, editor.cursor);
  return { label, key, run: () => editor.change(change() ?? []), isPossible: () => !!change() };
}

function pickForPairing() {
  const other = waiting ? editor.rows.indexOf(waiting) : -1;
  const change = other < 0 ? null : pair(editor.rows, other, editor.cursor);
  if (change) {
    waiting = undefined;
    editor.change(change, Math.min(other, editor.cursor));
    return;
  }
  if (other === editor.cursor) {
    waiting = undefined;
    editor.draw();
    return;
  }
  waiting = editor.row;
  editor.draw();
  editor.say("Now go to its partner in this document, and choose Pair again.");
}

function mend() {
  const { side, k } = chosen();
  const before = memory.sentences(editor.row, side)[k];
  const field = textField(before.text);
  // The tags follow each keystroke, so changes in several places do not disturb those between.
  let typed = before;
  field.addEventListener("input", () => (typed = withText(typed, field.value)));

  /** @param {Sentence[]} mended */
  function finish(mended) {
    if (mended.some(({ text }) => !text)) {
      editor.say("A sentence cannot be empty, so nothing was changed.");
    } else if (mended.length > 1 || mended[0].text !== before.text) {
      editor.replace(withMended(editor.row, side, k, mended));
    }
  }
  askForText("Mend the text, or put the cursor where it should be cut in two.", field, [
    { label: "Keep this text", run: () => finish([tidied(typed)]) },
    { label: "Cut at the cursor", run: () => finish(cut(typed, field.selectionStart)) },
  ]);
}

/**
 * Tell whether a row is a doubtful pair, or starts a stretch of sentences without a partner.
 * @param {Bead} bead
 * @param {number} at
 */
function needsALook(bead, at) {
  if (isPair(bead)) return memory.isDoubtful(bead);
  const above = editor.rows[at - 1];
  return !bead.verdict && (above?.document !== bead.document || isPair(above));
}

/**
 * @param {Bead} bead
 * @param {number} at
 */
function draw(bead, at) {
  const row = drawBead(memory, bead, at === editor.cursor ? chosen() : undefined);
  row.classList.toggle("waiting", bead === waiting);
  if (editor.rows[at - 1]?.document === bead.document) return row;
  const { name, doubt } = memory.data.documents[bead.document];
  const warning = doubt && element("p", { className: "failed" }, `Warning: ${doubt}`);
  return element("div", {}, element("h2", {}, element("bdi", {}, name)), warning, row);
}

function summary() {
  const doubtful = editor.rows.filter((bead) => memory.isDoubtful(bead)).length;
  const saved = editor.rows.filter((bead) => memory.isSaved(bead)).length;
  return `${counted(doubtful, "doubtful pair")} left. Saving gives ${counted(saved, "pair")}.`;
}

function followCursor() {
  const { document } = editor.row;
  documentList.selectedIndex = document;
  if (!plot.open) return;
  const beads = editor.rows.filter((bead) => bead.document === document);
  drawPath(plot, memory, beads);
}

/** @type {Editor<Bead>} */
const editor = new Editor({
  id: memory.data.id,
  rows: memory.beads(),
  noun: "rows",
  reach: 40,
  draw,
  isReviewed: (bead) => Boolean(bead.verdict),
  summary,
  click: chooseClicked,
  refresh: followCursor,
  actions: [
    [
      { label: "Confirm", key: "C", run: () => judge("confirmed") },
      { label: "Reject", key: "R", run: () => judge("rejected") },
      {
        label: "Next doubtful",
        key: "N",
        run: () => editor.goToNext(needsALook, "No doubtful row is left."),
      },
    ],
    [
      regrouping("Join", "J", join),
      regrouping("Split", "S", split),
      regrouping("Move up", "U", (beads, at) => move(beads, at, chosen().side, "up")),
      regrouping("Move down", "D", (beads, at) => move(beads, at, chosen().side, "down")),
      { label: "Pair", key: "P", run: pickForPairing, isPossible: () => !isPair(editor.row) },
      { label: "Mend", key: "M", run: mend },
      { key: "Enter", run: mend },
      { key: "ArrowLeft", run: () => chooseNeighbour(-1) },
      { key: "ArrowRight", run: () => chooseNeighbour(1) },
    ],
  ],
  saving: [
    { label: "Save TMX", key: "Ctrl+S", run: () => memory.save(editor.rows, "tmx") },
    { label: "Save table", run: () => memory.save(editor.rows, "table") },
  ],
});

documentList.addEventListener("change", () => {
  const first = editor.rows.findIndex((bead) => bead.document === documentList.selectedIndex);
  editor.focus();
  editor.go(first, "start");
});
plot.addEventListener("toggle", followCursor);
editor.start();
