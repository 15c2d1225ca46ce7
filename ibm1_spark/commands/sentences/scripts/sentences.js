// A sentence's text with its tags, and what mending, cutting and joining do to both.
// Tags stand beside the text, at offsets, so nothing that a reviewer types can break one.

/**
 * @typedef {object} Tag
 * @property {number} start
 * @property {number} end after the start if the tag stands for text, as the mark of a note does
 * @property {"begin" | "end" | "alone"} role each "begin" has its "end", and they nest
 * @property {string} name
 * @property {number} markup which of the page's pieces of TMX writes it
 */

/**
 * @typedef {object} Sentence
 * @property {string} text
 * @property {string} gap what parts it from a sentence that follows
 * @property {Tag[]} tags
 */

/** @typedef {Pick<Sentence, "text" | "tags">} TaggedText */

/**
 * @param {Tag[]} tags
 * @param {(offset: number) => number} move
 */
function moved(tags, move) {
  return tags.map((tag) => ({ ...tag, start: move(tag.start), end: move(tag.end) }));
}

/**
 * @param {Tag[]} tags
 * @param {number} offset
 */
function allAt(tags, offset) {
  return moved(tags, () => offset);
}

/**
 * Give a sentence other text. Its tags keep their places in what is the same at either end.
 * @param {Sentence} sentence
 * @param {string} text
 * @returns {Sentence}
 */
export function withText(sentence, text) {
  const old = sentence.text;
  const shorter = Math.min(old.length, text.length);
  let before = 0;
  while (before < shorter && old[before] === text[before]) before++;
  let after = 0;
  while (before + after < shorter && old.at(-1 - after) === text.at(-1 - after)) after++;

  /** @param {number} offset */
  function move(offset) {
    if (offset <= before) return offset;
    return Math.max(offset + text.length - old.length, text.length - after);
  }
  const tags = moved(sentence.tags, (offset) => wholeCharacters(text, move(offset)));
  return { ...sentence, text, tags };
}

/**
 * Move an offset out of the middle of a character that takes two code units.
 * @param {string} text
 * @param {number} offset
 */
function wholeCharacters(text, offset) {
  return (text.codePointAt(offset - 1) ?? 0) > 0xffff ? offset + 1 : offset;
}

/**
 * Put a sentence on one line, with no space at its ends.
 * @param {Sentence} sentence
 */
export function tidied(sentence) {
  const line = { ...sentence, text: sentence.text.replace(/[\t\n\r]/gu, " ") };
  const text = line.text.trim();
  const margin = line.text.length - line.text.trimStart().length;
  const tags = moved(line.tags, (offset) => Math.min(Math.max(offset - margin, 0), text.length));
  return { ...line, text, tags };
}

/**
 * Cut a sentence in two. An element that crosses the cut is closed there, and opened again.
 * @param {Sentence} sentence
 * @param {number} offset
 */
export function cut(sentence, offset) {
  const { text, tags } = sentence;
  const later = tags.findIndex((tag) => tag.start > offset || beginsAt(tag, offset));
  const before = later < 0 ? tags : tags.slice(0, later);
  const after = tags.slice(before.length);
  const crossing = elementsOf(tags).filter(
    ({ begin, end }) => end && before.includes(begin) && after.includes(end),
  );
  const closing = allAt(crossing.flatMap(({ end }) => end ?? []).reverse(), offset);
  const opening = allAt(
    crossing.map(({ begin }) => begin),
    0,
  );
  const first = {
    ...sentence,
    text: text.slice(0, offset),
    gap: /\s/u.test(text.slice(offset - 1, offset + 1)) ? " " : "",
    tags: [...moved(before, (at) => Math.min(at, offset)), ...closing],
  };
  const second = {
    ...sentence,
    text: text.slice(offset),
    tags: [...opening, ...moved(after, (at) => at - offset)],
  };
  return [tidied(first), tidied(second)];
}

/**
 * @param {Tag} tag
 * @param {number} offset
 */
function beginsAt(tag, offset) {
  return tag.start === offset && tag.role === "begin";
}

/**
 * Pair each tag that begins an element with the one that ends it. A tag alone has no end.
 * @param {Tag[]} tags
 */
export function elementsOf(tags) {
  /** @type {{begin: Tag, end?: Tag}[]} */
  const elements = [];
  const open = [];
  for (const tag of tags) {
    if (tag.role === "end") {
      elements[open.pop() ?? 0].end = tag;
      continue;
    }
    if (tag.role === "begin") open.push(elements.length);
    elements.push({ begin: tag });
  }
  return elements;
}

/**
 * Join sentences into one text. An element that one closes and the next opens is one again.
 * @param {Sentence[]} sentences
 * @returns {TaggedText}
 */
export function joined(sentences) {
  let text = "";
  let gap = "";
  /** @type {Tag[]} */
  const tags = [];
  for (const sentence of sentences) {
    const more = moved(sentence.tags, (at) => at + text.length + gap.length);
    while (more.length && goesOn(tags, text.length, more[0], text.length + gap.length)) {
      tags.pop();
      more.shift();
    }
    tags.push(...more);
    text += gap + sentence.text;
    gap = sentence.gap;
  }
  return { text, tags };
}

/**
 * Tell whether some tags close at `end` the very element that the next one opens at `start`.
 * @param {Tag[]} tags
 * @param {number} end
 * @param {Tag} next
 * @param {number} start
 */
function goesOn(tags, end, next, start) {
  const last = tags.at(-1);
  if (last?.role !== "end" || last.start !== end || !beginsAt(next, start)) return false;
  return elementsOf(tags).find((element) => element.end === last)?.begin.markup === next.markup;
}

/**
 * Give the tags of a changed pair their numbers, so that an element has the same on both sides.
 * Return null if the sides have different elements.
 * @param {Tag[]} e
 * @param {Tag[]} f
 */
export function numberedAlike(e, f) {
  const ours = elementsOf(e);
  const free = new Set(elementsOf(f));
  if (ours.length !== free.size) return null;
  /** @type {Map<Tag | undefined, number>} */
  const numbers = new Map();
  for (const likeness of /** @type {const} */ (["markup", "name"])) {
    ours.forEach(({ begin, end }, k) => {
      const partner = [...free].find((other) => other.begin[likeness] === begin[likeness]);
      if (numbers.has(begin) || !partner) return;
      free.delete(partner);
      for (const tag of [begin, end, partner.begin, partner.end]) numbers.set(tag, k + 1);
    });
  }
  return free.size ? null : numbers;
}
