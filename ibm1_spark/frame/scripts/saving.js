// Put a file together from the pieces that Python has written, and hand it to the browser.
// frame/page_formats.py describes the pieces. This knows the rules of no format.

import { element } from "./elements.js";

/**
 * @typedef {object} PageFormat
 * @property {string} suffix of the file's name
 * @property {Record<string, string[]>} pieces each has text and the names of holes, in turn
 * @property {[string, string][]} escapes patterns with their replacements
 */

/** @typedef {{written: string}} Written Text that is in the format already. */

/**
 * @param {Written[]} parts
 * @returns {Written}
 */
export function together(parts) {
  return { written: parts.map((part) => part.written).join("") };
}

export class FileWriter {
  #format;
  #escapes;

  /** @param {PageFormat} format */
  constructor(format) {
    this.#format = format;
    this.#escapes = format.escapes.map(([pattern, replacement]) => ({
      pattern: new RegExp(pattern, "gu"),
      replacement,
    }));
  }

  /**
   * @param {string} text
   * @returns {Written}
   */
  escaped(text) {
    let written = text;
    for (const { pattern, replacement } of this.#escapes) {
      written = written.replace(pattern, replacement);
    }
    return { written };
  }

  /**
   * Fill the holes of a piece. Plain text is escaped.
   * @param {string | string[]} piece or its name
   * @param {Record<string, string | Written>} values
   * @returns {Written}
   */
  filled(piece, values = {}) {
    const parts = typeof piece === "string" ? this.#format.pieces[piece] : piece;
    return together(
      parts.map((part, k) => {
        if (k % 2 === 0) return { written: part };
        const value = values[part];
        return typeof value === "string" ? this.escaped(value) : value;
      }),
    );
  }

  /**
   * Save some records between the format's start and its end.
   * @param {string} stem of the file's name
   * @param {Written[]} records
   */
  save(stem, records) {
    const parts = [this.filled("start"), ...records, this.filled("end")];
    const file = new Blob([together(parts).written], { type: "application/octet-stream" });
    const download = `${stem}${this.#format.suffix}`;
    element("a", { href: URL.createObjectURL(file), download }).click();
  }
}
