// What the command found, and the memory that the reviewed beads make of it.

import { FileWriter, together } from "../../../frame/scripts/saving.js";
import { isPair } from "./beads.js";
import { joined, numberedAlike } from "./sentences.js";

/** @import { PageFormat } from "../../../frame/scripts/saving.js" */
/** @import { Bead, Side } from "./beads.js" */
/** @import { Sentence, Tag, TaggedText } from "./sentences.js" */

/**
 * @typedef {object} FoundBead
 * @property {number} document
 * @property {number[]} e
 * @property {number[]} f
 * @property {string} confidence as the formats write it
 * @property {string} reason why it is not in the command's own output, if it is not
 * @property {[string, string] | null} segments both sides as TMX, if they have the same tags
 */

/**
 * @typedef {object} MemoryData
 * @property {string} id
 * @property {string} stem
 * @property {{name: string, doubt: string}[]} documents
 * @property {Sentence[]} sentences
 * @property {FoundBead[]} beads
 * @property {string[][]} markup the pieces of TMX for tags
 * @property {number} least the confidence below which a pair is doubtful
 * @property {string} certain the confidence of a reviewed pair
 * @property {{tmx: PageFormat, table: PageFormat}} formats
 */

export class Memory {
  /** @param {MemoryData} data */
  constructor(data) {
    this.data = data;
  }

  /** @returns {Bead[]} */
  beads() {
    return this.data.beads.map(({ document, e, f }, found) => ({ document, e, f, found }));
  }

  /** @param {Bead} bead */
  found(bead) {
    return bead.found === undefined ? undefined : this.data.beads[bead.found];
  }

  /**
   * @param {Bead} bead
   * @param {Side} side
   */
  sentences(bead, side) {
    return bead[side].map((one) => (typeof one === "number" ? this.data.sentences[one] : one));
  }

  /**
   * Tell whether a bead goes into the saved memory.
   * @param {Bead} bead
   */
  isSaved(bead) {
    if (!isPair(bead) || bead.verdict === "rejected") return false;
    return Boolean(bead.verdict) || !this.found(bead)?.reason;
  }

  /** @param {Bead} bead */
  isDoubtful(bead) {
    const found = this.found(bead);
    if (bead.verdict || !found || !["", "doubtful"].includes(found.reason)) return false;
    return Number(found.confidence) < this.data.least || found.reason === "doubtful";
  }

  /**
   * Tell whether a pair has tags that TMX cannot keep, because they differ between its sides.
   * @param {Bead} bead
   */
  losesTags(bead) {
    const [e, f] = this.#sides(bead);
    if (!e.tags.length && !f.tags.length) return false;
    const found = this.found(bead);
    return found ? !found.segments : !numberedAlike(e.tags, f.tags);
  }

  /**
   * @param {Bead[]} beads
   * @param {"tmx" | "table"} kind
   */
  save(beads, kind) {
    const writer = new FileWriter(this.data.formats[kind]);
    const records = beads
      .filter((bead) => this.isSaved(bead))
      .map((bead) => {
        const plain = this.#sides(bead).map((side) => side.text);
        const [e, f] = (kind === "tmx" && this.#segments(bead, writer)) || plain;
        const confidence = (!bead.verdict && this.found(bead)?.confidence) || this.data.certain;
        const document = this.data.documents[bead.document].name;
        return writer.filled("pair", { e, f, document, confidence });
      });
    writer.save(this.data.stem, records);
  }

  /** @param {Bead} bead */
  #sides(bead) {
    return [joined(this.sentences(bead, "e")), joined(this.sentences(bead, "f"))];
  }

  /**
   * Return both sides with their tags, or nothing if they cannot keep them.
   * @param {Bead} bead
   * @param {FileWriter} writer
   */
  #segments(bead, writer) {
    const found = this.found(bead);
    if (found) return found.segments?.map((written) => ({ written }));
    const [e, f] = this.#sides(bead);
    const numbers = numberedAlike(e.tags, f.tags);
    return numbers && [e, f].map((side) => this.#segment(side, numbers, writer));
  }

  /**
   * @param {TaggedText} side
   * @param {Map<Tag | undefined, number>} numbers
   * @param {FileWriter} writer
   */
  #segment({ text, tags }, numbers, writer) {
    const parts = [];
    let done = 0;
    for (const tag of tags) {
      parts.push(writer.escaped(text.slice(done, tag.start)));
      parts.push(writer.filled(this.data.markup[tag.markup], { number: String(numbers.get(tag)) }));
      done = tag.end;
    }
    return together([...parts, writer.escaped(text.slice(done))]);
  }
}
