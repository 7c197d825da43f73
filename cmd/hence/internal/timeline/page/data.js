// The records, as package timeline writes them into the page.
import { $ } from "./dom.js";

/**
 * @typedef {object} Written A record, as event.go writes it.
 * @property {string} stamp
 * @property {string} [cause]
 * @property {number} [wall]
 * @property {number} [precision]
 * @property {boolean} [zoneless]
 * @property {number} lane
 * @property {string} [level]
 * @property {"warn" | "error"} [severity]
 * @property {string} [message]
 * @property {[string, string][]} fields
 * @property {[string, string][]} usual
 * @property {number} [moreFields]
 * @property {string[]} ids
 * @property {string} text
 * @property {string} [below]
 * @property {number} [omitted]
 * @property {number} file
 * @property {number} line
 * @property {number} from
 * @property {number} [copies]
 *
 * @typedef {object} Added What the page works out.
 * @property {number} index In events.
 * @property {number} micros The time of its stamp.
 * @property {LogEvent} [sender] The record that is known to have led to it.
 * @property {Sending} [sending] Where its cause was sent, if no record is known.
 * @property {LogEvent[]} effects
 * @property {Reading} [reading] Its wall time, if it logged one.
 * @property {number} wallKey Its place in wall order. It is never shown as a time.
 * @property {number} place In the chosen order.
 * @property {number} row Among those shown, or -1.
 * @property {number} match How well it matches the search, or 0.
 * @property {string} [haystack]
 * @property {Verdict} [verdict] Whether it follows its cause in the chosen order.
 * @property {boolean} [counts] It stands for its receipt in the counts.
 * @property {boolean} [hasArrow] It stands for its receipt among the rows.
 * @property {boolean} newDay It is the first row of a day, below those of another.
 *
 * @typedef {Written & Added} LogEvent
 * @typedef {{from: number, to: number}} Reading The first and the last microsecond that a wall clock may have shown.
 * @typedef {{lane: number, reading?: Reading, wallKey: number, place: number, row: number}} Sending A point on a lane, between two rows.
 * @typedef {"forward" | "backward" | "undecided"} Verdict
 * @typedef {{file: number, line: number, text: string, omitted?: number, container?: string}} Preamble Text before a first stamp.
 */

/** @type {{files: string[], lanes: string[], events: LogEvent[], receipts: number[][], preambles?: Preamble[], notices?: string[]}} */
const written = JSON.parse($("data").textContent ?? "");
export const { files, lanes, events, preambles = [], notices = [] } = written;

// The records of a receipt are about one chain of one message, and share an arrow.
export const receipts = written.receipts.map((indexes) => indexes.map((index) => events[index]));

export const microsOf = (/** @type {string} */ stamp) => Date.parse(stamp.slice(0, 19) + "Z") * 1000 + Number(stamp.slice(20, 26));
export const nodeOf = (/** @type {string} */ stamp) => stamp.slice(31);
export const sourceOf = (/** @type {{file: number, line: number}} */ at) => `${files[at.file] === "-" ? "stdin" : files[at.file]}:${at.line}`;

/**
 * Spells out the characters that nested JSON escapes without need, so that they can be read and found.
 * @param {[string, string]} field
 * @returns {[string, string]}
 */
function readable([name, text]) {
  const plain = (/** @type {string} */ escape) => JSON.stringify(JSON.parse(`"${escape}"`)).slice(1, -1);
  return [name, /^[[{]/.test(text) ? text.replace(/\\[\\/]|(?:\\u[\da-fA-F]{4})+/g, plain) : text];
}

events.forEach((e, index) => Object.assign(e, {
  index, micros: microsOf(e.stamp), sender: events[e.from], effects: [],
  fields: e.fields?.map(readable) ?? [], usual: e.usual ?? [], ids: e.ids ?? [], match: 1, row: -1,
}));
for (const e of events) e.sender?.effects.push(e);

/**
 * Returns how many events at the start of a sorted list pass the test.
 * @param {LogEvent[]} list
 * @param {(e: LogEvent) => boolean} isEarlier
 */
export function countEarlier(list, isEarlier) {
  let low = 0;
  for (let high = list.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (isEarlier(list[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}
