// Finds text in the records, and highlights it.
import { events, lanes } from "./data.js";
import { element } from "./dom.js";
/** @import { LogEvent } from "./data.js" */

// How well a record matches. A search for o-1 is after o-1, and only then after "no o-1 here" and o-10.
export const MATCH = { none: 0, part: 1, word: 2, value: 3 };

const MOST_MARKS = 200; // in one text

/** @type {RegExp | null} */
let pattern = null;

const fieldsOf = (/** @type {LogEvent} */ e) => [...e.fields, ...e.usual];

// withoutEscapes is for JSON that is nested in strings, however deep.
const withoutEscapes = (/** @type {string} */ text) =>
  text.replace(/\\+(?:u([\da-fA-F]{4})|([nrt])|(["/])|)/g, (_, code, space, sign) => (code ? String.fromCharCode(parseInt(code, 16)) : space ? " " : sign ?? "\\"));

/** @param {LogEvent} e */
function haystackOf(e) {
  const text = [lanes[e.lane], e.stamp, e.text, e.message, ...fieldsOf(e).map((field) => field.join("="))].join("\n");
  return (text.includes("\\") ? `${text}\n${withoutEscapes(text)}` : text).toLowerCase();
}

/**
 * Sets the match of every event. Without a query, they all match.
 * @param {string} query
 * @param {boolean} wholeWords
 */
export function find(query, wholeWords) {
  const lower = query.toLowerCase(), literal = `(${query.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")})`;
  const word = new RegExp(`(?<![\\p{L}\\p{N}_-])${literal}(?![\\p{L}\\p{N}_-])`, "iu");
  const isQuery = (text = "") => text.length === query.length && text.toLowerCase() === lower;
  const grade = (/** @type {LogEvent} */ e) => {
    e.haystack ??= haystackOf(e);
    if (!e.haystack.includes(lower)) return MATCH.none;
    if (!word.test(e.haystack)) return wholeWords ? MATCH.none : MATCH.part;
    if (query === e.cause) return MATCH.word; // a stamp leads to its own record first
    const values = [lanes[e.lane], e.stamp, e.message, ...e.ids, ...fieldsOf(e).flatMap(([name, text]) => [text, `${name}=${text}`])];
    return values.some(isQuery) ? MATCH.value : MATCH.word;
  };
  pattern = !query ? null : wholeWords ? word : new RegExp(literal, "iu");
  for (const e of events) e.match = query ? grade(e) : MATCH.part;
}

export const holdsMatch = (/** @type {string} */ text) => Boolean(pattern?.test(text));

/**
 * Returns text as nodes, with the matches highlighted.
 * @param {string} text
 */
export function marked(text) {
  if (!pattern) return [text];
  const parts = text.split(pattern);
  return [...parts.slice(0, 2 * MOST_MARKS).map((part, i) => (i % 2 ? element("mark", "", part) : part)), parts.slice(2 * MOST_MARKS).join("")];
}
