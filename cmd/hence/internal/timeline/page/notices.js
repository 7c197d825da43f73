// Draws what belongs to no record: the command's notices, and text before a file's first stamp.
import { notices, preambles, sourceOf } from "./data.js";
import { $, element } from "./dom.js";
import { count } from "./format.js";
import { marked } from "./search.js";
/** @import { Preamble } from "./data.js" */

/** @param {number | undefined} bytes */
export function omission(bytes) {
  return bytes ? [element("p", "", `${count(bytes, "more byte")} in the log file.`)] : [];
}

/** @param {Preamble} preamble */
function drawPreamble(preamble) {
  const stamp = preamble.container ? `stamp of ${preamble.container}` : "stamp";
  return element("li", "", `${sourceOf(preamble)}: no ${stamp} comes before this text, so it has no place in the order.`,
    element("div", "lines", ...marked(preamble.text.trimEnd())), ...omission(preamble.omitted));
}

export function drawNotices() {
  const n = notices.length + preambles.length;
  $("notices").hidden = n === 0;
  $("notice-count").textContent = count(n, "notice");
  $("notice-list").replaceChildren(
    ...notices.map((text) => element("li", "", text)),
    ...preambles.map(drawPreamble));
  const match = $("notice-list").querySelector("mark");
  if (!match) return;
  $("notices").setAttribute("open", "");
  match.scrollIntoView({ block: "nearest" });
}
