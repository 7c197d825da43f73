// A record's text: its first line for the row, and the others for the panel.
/** @import { LogEvent } from "./data.js" */

const linesOf = (/** @type {string} */ text) => text.replace(/^\s*\n/, "").trimEnd().split(/\r?\n/);

// JSON.parse would round a large integer, so numbers go through it as strings that start with this.
const NUMBER = "\uffff";
const parse = (/** @type {string} */ json) =>
  JSON.parse(json.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, (token) => (token[0] === '"' ? token : `"${NUMBER}${token}"`)));
const stringify = (/** @type {unknown} */ value) => JSON.stringify(value).replace(/"\uffff([^"]*)"/g, "$1");

export const title = (/** @type {LogEvent} */ e) => linesOf(e.message ?? e.text.slice(0, 300))[0];

/**
 * Returns the texts of several lines in a field, which may be JSON that nests them.
 * @param {string} name
 * @param {unknown} value
 * @returns {[string, string[]][]}
 */
function nestedLines(name, value) {
  if (Array.isArray(value) && /(stack|trace|frames)$/i.test(name) && value.length > 1) {
    return [[name, value.map((frame) => (typeof frame === "string" ? frame.replace(NUMBER, "") : stringify(frame)))]];
  }
  if (typeof value === "string") return linesOf(value).length > 1 ? [[name, linesOf(value)]] : [];
  return Object.entries(value ?? {}).flatMap(([key, inner]) => nestedLines(`${name}.${key}`, inner));
}

/** @param {[string, string]} field */
function linesInField([name, text]) {
  if (!/^[[{]/.test(text)) return nestedLines(name, text);
  try {
    return nestedLines(name, parse(text));
  } catch {
    return nestedLines(name, text.replaceAll("\\n", "\n").replaceAll("\\t", "\t")); // it may have been cut short
  }
}

/**
 * Returns what a row has no room for, such as a stack trace, as headings and their lines.
 * @param {LogEvent} e
 */
export function furtherLines(e) {
  /** @type {[string, string[]][]} */
  const blocks = [
    ["The message goes on", linesOf(e.message ?? "").slice(1)],
    ...e.fields.flatMap(linesInField),
    ["Lines below the record", e.below?.trim() ? linesOf(e.below) : []],
  ];
  return blocks.filter(([, lines]) => lines.length > 0);
}
