// Shortens long lane names, so that what tells them apart stays in view.
import { lanes } from "./data.js";

const SHORT = 18; // characters

const wordsOf = (/** @type {string} */ name) => name.match(/[^-_./: ]{1,10}[-_./: ]*|[-_./: ]+/gu) ?? [];

/**
 * The words that follow each start of a name. Where there are several, names part.
 * @type {Map<string, Set<string>>}
 */
const nextWords = new Map();
for (const name of lanes) {
  let start = "";
  for (const word of [...wordsOf(name), ""]) {
    nextWords.set(start, (nextWords.get(start) ?? new Set()).add(word));
    start += word;
  }
}

/**
 * Leaves out words that a name shares with all others that start like it.
 * @param {string} name
 * @returns {{label: string, telling: string}} The label may be cut off anywhere after its telling start.
 */
function shorten(name) {
  const words = wordsOf(name);
  const tells = words.map((_, i) => Number(nextWords.get(words.slice(0, i).join(""))?.size) > 1);
  const head = words.slice(0, tells.lastIndexOf(true) + 1), tail = words.slice(head.length).join("");
  const telling = () => head.join("").replace(/…+/g, "…");
  for (let i = 0; i < head.length && telling().length > SHORT; i++) if (!tells[i]) head[i] = "…";
  return { label: telling() + tail, telling: telling() };
}

export const laneNames = lanes.map(shorten);
