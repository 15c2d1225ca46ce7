// Draw a bead as a row, and a document's beads as a path.

import { element } from "../../../frame/scripts/elements.js";
import { isPair, SIDES } from "./beads.js";

/** @import { Bead, Side } from "./beads.js" */
/** @import { Memory } from "./memory.js" */
/** @import { Sentence } from "./sentences.js" */

/** @typedef {{side: Side, k: number}} Chosen One sentence of a bead. */

const PLOT_SIZE = 300;

/**
 * @param {Memory} memory
 * @param {Bead} bead
 * @param {Chosen | undefined} chosen
 */
export function drawBead(memory, bead, chosen) {
  const sides = SIDES.map((side) => {
    const sentences = memory.sentences(bead, side).map((sentence, k) => {
      const drawn = drawSentence(sentence);
      Object.assign(drawn.dataset, { side, k });
      drawn.classList.toggle("selected", chosen?.side === side && chosen.k === k);
      return drawn;
    });
    return element("div", { className: side }, ...sentences);
  });
  const [kind, label] = standingOf(memory, bead);
  const verdict = element("div", { className: "verdict" }, label);
  if (memory.isSaved(bead) && memory.losesTags(bead)) {
    verdict.append(element("div", {}, "The tags differ, so none is saved"));
  }
  return element("div", { className: `bead ${kind}` }, ...sides, verdict);
}

/** @param {Sentence} sentence */
function drawSentence({ text, tags }) {
  const drawn = element("div", { className: "sentence", dir: "auto" });
  let done = 0;
  for (const tag of tags) {
    const label = element("span", { className: "tag" });
    label.dataset.name = tag.role === "end" ? `/${tag.name}` : tag.name;
    drawn.append(text.slice(done, tag.start), label);
    done = tag.start;
  }
  drawn.append(text.slice(done));
  return drawn;
}

/**
 * Return the class of a bead's row, and what the row says of it.
 * @param {Memory} memory
 * @param {Bead} bead
 */
function standingOf(memory, bead) {
  if (!isPair(bead)) return ["lone", bead.verdict ? "No partner (reviewed)" : "No partner"];
  if (bead.verdict === "rejected") return ["bad", "Rejected"];
  if (bead.verdict === "confirmed") return ["good", "Confirmed"];
  const found = memory.found(bead);
  if (!found) return ["good", "Corrected"];
  const confidence = Number(found.confidence).toFixed(2);
  const isDoubtful = memory.isDoubtful(bead);
  if (found.reason) {
    return [isDoubtful ? "doubtful" : "left-out", `Left out: ${found.reason.replace("_", " ")}`];
  }
  return isDoubtful ? ["doubtful", `Doubtful, ${confidence}`] : ["sure", confidence];
}

/**
 * Plot one document's path, with e running down and f across, and a dot for each doubtful pair.
 * @param {Element} plot
 * @param {Memory} memory
 * @param {Bead[]} beads
 */
export function drawPath(plot, memory, beads) {
  const corners = [{ x: 0, y: 0 }];
  for (const { e, f } of beads) {
    const { x, y } = corners[corners.length - 1];
    corners.push({ x: x + f.length, y: y + e.length });
  }
  const last = corners[beads.length];
  const points = corners.map(
    ({ x, y }) => `${(x * PLOT_SIZE) / (last.x || 1)} ${(y * PLOT_SIZE) / (last.y || 1)}`,
  );
  const doubtful = points.filter((_, k) => k < beads.length && memory.isDoubtful(beads[k]));
  plot.querySelector("polyline")?.setAttribute("points", points.join(" "));
  plot.querySelector("path")?.setAttribute("d", doubtful.map((point) => `M${point}h0`).join(""));
}
