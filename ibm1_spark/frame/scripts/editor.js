// The editor that the pages share: a list of rows with a cursor, a toolbar, and undo.
// It draws only the rows near the cursor, so a long list costs no more than a short one.

import { byId, element, withCommas } from "./elements.js";
import { Journal } from "./journal.js";
import { Toolbar } from "./toolbar.js";

/** @import { Splice } from "./journal.js" */
/** @import { Action } from "./toolbar.js" */

/**
 * What is particular to one page.
 * @template Row
 * @typedef {object} Page
 * @property {string} id under which the browser stores the work
 * @property {Row[]} rows
 * @property {string} noun for several rows
 * @property {number} reach how many rows are drawn to either side of the cursor
 * @property {(row: Row, at: number) => HTMLElement} draw
 * @property {(row: Row) => boolean} isReviewed
 * @property {() => string} summary of the work, beside the progress
 * @property {(target: Element) => void} [click] on a row, once the cursor is there
 * @property {() => void} [refresh] whatever follows the cursor outside the list
 * @property {Action[][]} actions
 * @property {Action[]} saving
 */

/** @template Row */
export class Editor {
  /** The index of the current row. */
  cursor = 0;
  /** @type {number[] | null} The rows that are listed, if a page sorts or filters them. */
  #order = null;
  /** The stretch of the list that is drawn. */
  #drawn = { first: 0, last: 0 };
  #page;
  #journal;
  #toolbar;
  #list = byId("rows", HTMLDivElement);

  /** @param {Page<Row>} page */
  constructor(page) {
    this.#page = page;
    this.#journal = new Journal(page.id, page.rows);
    const groups = [...page.actions, this.#ownActions(), page.saving];
    this.#toolbar = new Toolbar(byId("actions", HTMLDivElement), groups);
    this.#list.addEventListener("click", (event) => this.#click(event));
    byId("earlier", HTMLButtonElement).onclick = () => this.#drawMore(-1);
    byId("later", HTMLButtonElement).onclick = () => this.#drawMore(1);
    addEventListener("storage", (event) => {
      if (!this.#journal.owns(event.key)) return;
      this.#journal.load(); // this page was changed in another tab
      document.querySelector("dialog")?.close();
      this.go(this.cursor);
    });
    addEventListener("beforeunload", (event) => {
      if (!this.#journal.isStored && this.#journal.canUndo) event.preventDefault();
    });
  }

  get rows() {
    return this.#journal.rows;
  }

  get row() {
    return this.rows[this.cursor];
  }

  /** Tell whether a row is current. None is if the list is empty. */
  get hasRow() {
    return this.#size > 0;
  }

  get #size() {
    return (this.#order ?? this.rows).length;
  }

  get #place() {
    return this.#order ? this.#order.indexOf(this.cursor) : this.cursor;
  }

  /** @param {number} place in the list */
  #rowAt(place) {
    return this.#order ? this.#order[place] : place;
  }

  /** Draw the page, with the cursor at the last change. */
  start() {
    const left = this.#journal.lastTouched;
    if (left) this.go(left);
    else this.draw();
  }

  /**
   * List only these rows, in this order. That stays so while they are changed.
   * @param {number[]} order
   */
  list(order) {
    this.#order = order;
    this.cursor = order[0] ?? 0;
    this.#drawn = { first: 0, last: 0 };
    this.draw();
  }

  /**
   * Put the cursor on a row, and bring that into view.
   * @param {number} at
   * @param {ScrollLogicalPosition} block
   */
  go(at, block = "nearest") {
    const [cursorBefore, drawnBefore] = [this.cursor, this.#drawn];
    this.cursor = Math.max(0, Math.min(at, this.rows.length - 1));
    if (this.rows.length && this.#place < 0) this.#order?.unshift(this.cursor);
    this.draw();
    const selected = this.#list.querySelector(".selected");
    // Within a row that is taller than the window, the view follows the selection alone.
    if (!selected || this.cursor !== cursorBefore || block !== "nearest") {
      const row = this.#list.querySelector(".current");
      row?.scrollIntoView({ block: drawnBefore === this.#drawn ? block : "center" });
    }
    selected?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  /** @param {number} by so many rows of the list */
  step(by) {
    if (!this.hasRow) return;
    this.go(this.#rowAt(Math.max(0, Math.min(this.#place + by, this.#size - 1))));
  }

  /**
   * Go to the next listed row that passes a test, round the list's end if need be.
   * @param {(row: Row, at: number) => boolean} isWanted
   * @param {string} otherwise what to say if there is none
   */
  goToNext(isWanted, otherwise) {
    const start = this.#place;
    for (let ahead = 1; ahead <= this.#size; ahead++) {
      const at = this.#rowAt((start + ahead) % this.#size);
      if (isWanted(this.rows[at], at)) return this.go(at, "center");
    }
    this.say(otherwise);
  }

  /**
   * Make a change that one undo takes back.
   * @param {Splice<Row>[]} change
   */
  change(change, cursor = this.cursor) {
    this.#journal.make(change);
    this.go(cursor);
  }

  /** @param {Row} row which takes the place of the current one */
  replace(row, cursor = this.cursor) {
    this.change([{ at: this.cursor, count: 1, rows: [row] }], cursor);
  }

  /** @param {string} message which stays until the next step */
  say(message) {
    byId("message", HTMLSpanElement).textContent = message;
  }

  /** Give the keys back to the list, after a field has had them. */
  focus() {
    this.#list.focus({ preventScroll: true });
  }

  draw() {
    const place = this.#place;
    const { reach } = this.#page;
    const neighbours = Math.ceil(reach / 4); // which are always drawn
    const hasRoomAbove = this.#drawn.first <= Math.max(place - neighbours, 0);
    const hasRoomBelow = this.#drawn.last >= Math.min(place + neighbours + 1, this.#size);
    if (!hasRoomAbove || !hasRoomBelow) {
      this.#drawn = { first: Math.max(place - reach, 0), last: place + reach + 1 };
    }
    this.#drawRows();
    this.#drawProgress();
    this.#toolbar.refresh();
    this.#page.refresh?.();
    const height = byId("toolbar", HTMLDivElement).offsetHeight;
    document.documentElement.style.setProperty("--toolbar", `${height}px`);
  }

  #drawRows() {
    const { first } = this.#drawn;
    const last = Math.min(this.#drawn.last, this.#size);
    const shown = [];
    for (let place = first; place < last; place++) {
      const at = this.#rowAt(place);
      const row = element("div", { className: "row" }, this.#page.draw(this.rows[at], at));
      row.dataset.at = String(at);
      if (at === this.cursor) {
        row.classList.add("current");
        row.ariaCurrent = "true";
      }
      shown.push(row);
    }
    this.#list.replaceChildren(...shown);
    offerMore("earlier", first, this.#page.noun);
    offerMore("later", this.#size - last, this.#page.noun);
  }

  #drawProgress() {
    const reviewed = this.rows.filter(this.#page.isReviewed).length;
    Object.assign(byId("progress", HTMLProgressElement), {
      max: this.rows.length,
      value: reviewed,
    });
    const share = `${withCommas(reviewed)} of ${withCommas(this.rows.length)} ${this.#page.noun}`;
    byId("status", HTMLSpanElement).textContent = `${share} reviewed. ${this.#page.summary()}`;
    byId("unstored", HTMLParagraphElement).hidden = this.#journal.isStored;
    this.say("");
  }

  /** @param {-1 | 1} direction */
  #drawMore(direction) {
    const edge = direction < 0 ? this.#drawn.first - 1 : this.#drawn.last;
    this.focus();
    this.go(this.#rowAt(edge));
  }

  /** @param {MouseEvent} event */
  #click({ target }) {
    const row = target instanceof Element && target.closest(".row");
    const isSelectingText = getSelection()?.type === "Range";
    if (!(row instanceof HTMLElement) || (isSelectingText && row.matches(".current"))) return;
    const top = row.getBoundingClientRect().top;
    this.cursor = Number(row.dataset.at);
    this.#page.click?.(/** @type {Element} */ (target));
    this.draw();
    // The row stays under the pointer, though those above it may have changed.
    scrollBy(0, (this.#list.querySelector(".current")?.getBoundingClientRect().top ?? top) - top);
  }

  /** @returns {Action[]} */
  #ownActions() {
    const journal = this.#journal;
    const undo = () => this.go(journal.undo() ?? this.cursor);
    const redo = () => this.go(journal.redo() ?? this.cursor);
    return [
      { label: "Undo", key: "Ctrl+Z", run: undo, isPossible: () => journal.canUndo },
      { label: "Redo", key: "Ctrl+Y", run: redo, isPossible: () => journal.canRedo },
      { key: "Ctrl+Shift+Z", run: redo },
      { key: "ArrowUp", run: () => this.step(-1) },
      { key: "ArrowDown", run: () => this.step(1) },
      { key: "Home", run: () => this.step(-this.#size) },
      { key: "End", run: () => this.step(this.#size) },
    ];
  }
}

/**
 * @param {"earlier" | "later"} id
 * @param {number} count of the rows that are not drawn there
 * @param {string} noun
 */
function offerMore(id, count, noun) {
  const button = byId(id, HTMLButtonElement);
  button.hidden = count === 0;
  button.textContent = `Show the ${id} ${noun} (${withCommas(count)} more)`;
}
