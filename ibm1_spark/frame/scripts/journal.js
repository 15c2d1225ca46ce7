// A list of rows, and the changes that a reviewer has made to it. The browser stores each change
// as it is made, so the work and its undoing both outlast a reload.

/**
 * Some rows take the place of `count` rows. A change is a list of these, which are made in order.
 * @template Row
 * @typedef {{at: number, count: number, rows: Row[]}} Splice
 */

/** @template Row Plain data, which is replaced and never altered. */
export class Journal {
  /** @type {Row[]} */
  rows = [];
  /** This is false once the browser has refused to store a change. */
  isStored = true;
  /** @type {Splice<Row>[][]} For each change, the one that takes it back. */
  #undoing = [];
  /** @type {Splice<Row>[][]} */
  #redoing = [];
  #found;
  #id;

  /**
   * @param {string} id which no other page has, since all local files may share one storage
   * @param {Row[]} found the rows before any change
   */
  constructor(id, found) {
    this.#id = `ibm1:${id}:`;
    this.#found = found;
    this.load();
  }

  get canUndo() {
    return this.#undoing.length > 0;
  }

  get canRedo() {
    return this.#redoing.length > 0;
  }

  /** The first row of the last change, or 0. */
  get lastTouched() {
    const last = this.#undoing.at(-1);
    return last?.length ? firstTouched(last) : 0;
  }

  /** @param {string | null} key of the storage */
  owns(key) {
    return key?.startsWith(this.#id) ?? false;
  }

  /** Make the stored changes again. */
  load() {
    this.rows = [...this.#found];
    this.#undoing = [];
    this.#redoing = [];
    this.#withStorage((storage) => {
      for (let stored; (stored = storage.getItem(this.#nextKey()));) {
        this.#undoing.push(this.#apply(JSON.parse(stored)));
      }
    });
  }

  /** @param {Splice<Row>[]} change */
  make(change) {
    this.#redoing = [];
    this.#record(change);
  }

  /** Take back the last change, and return the first row that it touched. */
  undo() {
    const inverse = this.#undoing.pop();
    if (!inverse) return undefined;
    this.#redoing.push(this.#apply(inverse));
    this.#withStorage((storage) => storage.removeItem(this.#nextKey()));
    return firstTouched(inverse);
  }

  /** Make the change again that was last taken back, and return the first row that it touches. */
  redo() {
    const change = this.#redoing.pop();
    if (!change) return undefined;
    this.#record(change);
    return firstTouched(change);
  }

  #nextKey() {
    return `${this.#id}${this.#undoing.length}`;
  }

  /** @param {Splice<Row>[]} change */
  #record(change) {
    // After a gap in the storage, a change would be made to other rows than it was meant for.
    if (this.isStored) {
      this.#withStorage((storage) => storage.setItem(this.#nextKey(), JSON.stringify(change)));
    }
    this.#undoing.push(this.#apply(change));
  }

  /**
   * Change the rows, and return the change that takes this back.
   * @param {Splice<Row>[]} change
   */
  #apply(change) {
    const inverse = [];
    for (const { at, count, rows } of change) {
      if (at + count > this.rows.length) continue; // it was made when the page had more rows
      const removed = this.rows.splice(at, count, ...rows);
      inverse.unshift({ at, count: rows.length, rows: removed });
    }
    return inverse;
  }

  /** @param {(storage: Storage) => void} use */
  #withStorage(use) {
    try {
      use(localStorage);
    } catch (error) {
      if (!(error instanceof DOMException)) throw error;
      this.isStored = false; // it is full, or the browser forbids it
    }
  }
}

/** @param {Splice<unknown>[]} change */
function firstTouched(change) {
  return Math.min(...change.map((splice) => splice.at));
}
