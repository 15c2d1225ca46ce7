// The page of `report --correct`: what each of its buttons and keys does.

import { ask } from "../../../frame/scripts/dialogs.js";
import { Editor } from "../../../frame/scripts/editor.js";
import { counted, element, pageData, withCommas } from "../../../frame/scripts/elements.js";
import { FileWriter, together } from "../../../frame/scripts/saving.js";
import { cellOf, cycled, drawGrid } from "./grid.js";

/** @import { PageFormat } from "../../../frame/scripts/saving.js" */
/** @import { Cell, Link, LinkedPair, Words } from "./grid.js" */

/**
 * @typedef {object} LinkData
 * @property {string} id
 * @property {string} stem
 * @property {(Words & {links: [number, number][], line: string[]})[]} pairs a skipped one has no
 *   words, and `line` is the piece that saves one
 * @property {PageFormat} format
 */

/** @type {LinkData} */
const corpus = pageData();

/** The cell that the reviewer has moved to. In any other pair, the first is chosen. */
let wanted = { at: 0, i: 0, j: 0 };

function chosenCell() {
  return wanted.at === editor.cursor ? wanted : { i: 0, j: 0 };
}

function hasGrid() {
  return corpus.pairs[editor.cursor].e.length > 0;
}

/**
 * @param {number} right
 * @param {number} down
 */
function moveBy(right, down) {
  const { e, f } = corpus.pairs[editor.cursor];
  const { i, j } = chosenCell();
  if (j + down < 0 || j + down >= f.length) return editor.step(down);
  wanted = { at: editor.cursor, i: Math.max(0, Math.min(i + right, e.length - 1)), j: j + down };
  editor.go(editor.cursor);
}

/** @param {Link[]} links */
function setLinks(links) {
  editor.replace({ links, isReviewed: true });
}

/** @param {Cell} cell */
function cycle(cell) {
  wanted = { ...cell, at: editor.cursor };
  setLinks(cycled(editor.row.links, cell));
}

/** @param {Element} target */
function cycleClicked(target) {
  const cell = cellOf(target);
  if (cell) cycle(cell);
}

function confirmPair() {
  editor.replace({ ...editor.row, isReviewed: true }, editor.cursor + 1);
}

/**
 * @param {LinkedPair} pair
 * @param {number} at
 */
function draw({ links, isReviewed }, at) {
  const words = corpus.pairs[at];
  const name = `Pair ${withCommas(at + 1)}`;
  if (!words.e.length) {
    return element("p", { className: "verdict" }, `${name} was skipped, so it has no links.`);
  }
  const verdict = `${name}: ${isReviewed ? "reviewed" : "the model's links, not yet reviewed"}`;
  return element(
    "div",
    { className: "pair" },
    element("p", { className: isReviewed ? "verdict good" : "verdict" }, verdict),
    ...[words.e, words.f].map((side) => element("p", { dir: "auto" }, side.join(" "))),
    drawGrid(words, links, at === editor.cursor ? chosenCell() : undefined),
  );
}

/** Count the pairs before the first that is not reviewed. Gold has to be of the first pairs. */
function reviewedAtStart() {
  const first = editor.rows.findIndex((pair) => !pair.isReviewed);
  return first < 0 ? editor.rows.length : first;
}

/** @param {number} count */
function saveFirst(count) {
  const writer = new FileWriter(corpus.format);
  const lines = editor.rows.slice(0, count).map(({ links }, at) => {
    const spaced = links.flatMap(({ i, j, kind }) => [
      writer.filled("between"),
      writer.filled(kind, { i: String(i), j: String(j) }),
    ]);
    return writer.filled(corpus.pairs[at].line, { links: together(spaced.slice(1)) });
  });
  writer.save(corpus.stem, lines);
}

function saveGold() {
  const reviewed = reviewedAtStart();
  const all = editor.rows.length;
  if (reviewed === all) return saveFirst(all);
  const first = { label: `Save the first ${withCommas(reviewed)}`, run: () => saveFirst(reviewed) };
  const every = { label: `Save all ${withCommas(all)} as they stand`, run: () => saveFirst(all) };
  const question =
    `Pair ${withCommas(reviewed + 1)} is not reviewed. ` +
    "As gold, the model's own links would make it seem better than it is.";
  ask(question, reviewed ? [first, every] : [every]);
}

/**
 * @param {LinkData["pairs"][number]} pair
 * @returns {LinkedPair}
 */
function asAligned({ e, links }) {
  return { links: links.map(([i, j]) => ({ i, j, kind: "sure" })), isReviewed: !e.length };
}

/** @type {Editor<LinkedPair>} */
const editor = new Editor({
  id: corpus.id,
  rows: corpus.pairs.map(asAligned),
  noun: "pairs",
  reach: 2,
  draw,
  isReviewed: (pair) => pair.isReviewed,
  summary: () => `The gold has ${counted(reviewedAtStart(), "pair")} so far.`,
  click: cycleClicked,
  actions: [
    [
      { label: "Confirm", key: "C", run: confirmPair },
      { label: "Change link", key: "Space", run: () => cycle(chosenCell()), isPossible: hasGrid },
      { label: "Clear", key: "X", run: () => setLinks([]), isPossible: hasGrid },
      {
        label: "Next to review",
        key: "N",
        run: () => editor.goToNext((pair) => !pair.isReviewed, "Every pair is reviewed."),
      },
      { key: "ArrowLeft", run: () => moveBy(-1, 0) },
      { key: "ArrowRight", run: () => moveBy(1, 0) },
      { key: "ArrowUp", run: () => moveBy(0, -1) },
      { key: "ArrowDown", run: () => moveBy(0, 1) },
      { key: "PageUp", run: () => editor.step(-1) },
      { key: "PageDown", run: () => editor.step(1) },
    ],
  ],
  saving: [{ label: "Save gold", key: "Ctrl+S", run: saveGold }],
});
editor.start();
