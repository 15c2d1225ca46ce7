// The rows of a memory, and the ways to regroup their sentences. Each way returns a change, or
// null if it cannot be done there. None adds a sentence or drops one.

/** @import { Splice } from "../../../frame/scripts/journal.js" */
/** @import { Sentence } from "./sentences.js" */

/** @typedef {"e" | "f"} Side */

/**
 * @typedef {object} Bead
 * @property {number} document
 * @property {(number | Sentence)[]} e a number stands for a sentence of the page, as it was found
 * @property {(number | Sentence)[]} f
 * @property {number} [found] which of the page's beads this is, until its sentences are changed
 * @property {"confirmed" | "rejected" | "corrected"} [verdict]
 */

/** @typedef {Splice<Bead>[] | null} Regrouping */

/** @type {Side[]} */
export const SIDES = ["e", "f"];

/** @param {Bead} bead */
export function isPair(bead) {
  return bead.e.length > 0 && bead.f.length > 0;
}

/**
 * Make the beads that a correction leaves. One without any sentence is none.
 * @param {number} document
 * @param {...Pick<Bead, Side>} sides
 * @returns {Bead[]}
 */
function corrected(document, ...sides) {
  const filled = sides.filter(({ e, f }) => e.length || f.length);
  return filled.map(({ e, f }) => ({ document, e, f, verdict: "corrected" }));
}

/**
 * Join a bead with the next.
 * @param {Bead[]} beads
 * @param {number} at
 * @returns {Regrouping}
 */
export function join(beads, at) {
  const [first, second] = beads.slice(at, at + 2);
  if (!second || second.document !== first.document) return null;
  const both = { e: [...first.e, ...second.e], f: [...first.f, ...second.f] };
  return [{ at, count: 2, rows: corrected(first.document, both) }];
}

/**
 * Split a bead after the first sentence of each side. If it has no more, part those two.
 * @param {Bead[]} beads
 * @param {number} at
 * @returns {Regrouping}
 */
export function split(beads, at) {
  const { document, e, f } = beads[at];
  if (e.length + f.length < 2) return null;
  const taken = e.length === 1 && f.length === 1 ? 0 : 1;
  const first = { e: e.slice(0, 1), f: f.slice(0, taken) };
  const rest = { e: e.slice(1), f: f.slice(taken) };
  return [{ at, count: 1, rows: corrected(document, first, rest) }];
}

/**
 * Move a side's first sentence to the bead above, or its last one to the bead below.
 * @param {Bead[]} beads
 * @param {number} at
 * @param {Side} side
 * @param {"up" | "down"} direction
 * @returns {Regrouping}
 */
export function move(beads, at, side, direction) {
  const top = direction === "up" ? at - 1 : at;
  const [upper, lower] = [beads[top], beads[top + 1]];
  if (!upper || !lower || upper.document !== lower.document || !beads[at][side].length) return null;
  const sentences = [...upper[side], ...lower[side]];
  const edge = upper[side].length + (direction === "up" ? 1 : -1);
  const above = { ...upper, [side]: sentences.slice(0, edge) };
  const below = { ...lower, [side]: sentences.slice(edge) };
  return [{ at: top, count: 2, rows: corrected(upper.document, above, below) }];
}

/**
 * Pair two beads that lack opposite sides, however far apart. The pair takes the earlier's place.
 * @param {Bead[]} beads
 * @param {number} one
 * @param {number} other
 * @returns {Regrouping}
 */
export function pair(beads, one, other) {
  const [at, later] = [Math.min(one, other), Math.max(one, other)];
  const [first, second] = [beads[at], beads[later]];
  if (first.document !== second.document || isPair(first) || isPair(second)) return null;
  const both = { ...first, e: [...first.e, ...second.e], f: [...first.f, ...second.f] };
  if (!isPair(both)) return null;
  return [
    { at: later, count: 1, rows: [] },
    { at, count: 1, rows: corrected(first.document, both) },
  ];
}

/**
 * Put the mended text of a sentence in its place. A rejected bead stays rejected.
 * @param {Bead} bead
 * @param {Side} side
 * @param {number} k which sentence of that side
 * @param {Sentence[]} mended one sentence, or the two that it was cut into
 * @returns {Bead}
 */
export function withMended(bead, side, k, mended) {
  const sentences = [...bead[side].slice(0, k), ...mended, ...bead[side].slice(k + 1)];
  const [changed] = corrected(bead.document, { ...bead, [side]: sentences });
  return bead.verdict === "rejected" ? { ...changed, verdict: "rejected" } : changed;
}
