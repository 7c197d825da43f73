// Draws the rows and the heads of the lanes. Only the rows near the viewport
// exist as elements, so the work for a frame does not grow with the log.
import { lanes } from "./data.js";
import { $, classes, element, having, inLane } from "./dom.js";
import { count, isoTime } from "./format.js";
import { OVERSCAN, drawGraph } from "./graph.js";
import { layout } from "./layout.js";
import { laneNames } from "./names.js";
import { holdsMatch, marked } from "./search.js";
import { furtherLines, title } from "./text.js";
import { isDim, isOutside, scene, timeOf, view } from "./view.js";
import { wallTime } from "./walls.js";
/** @import { LogEvent } from "./data.js" */

const dateOf = (/** @type {LogEvent} */ e) => isoTime(timeOf(e) ?? 0).slice(0, 10);
const laneName = (/** @type {string} */ className, /** @type {number} */ lane) =>
  having(inLane(element("span", className, laneNames[lane].label), lane), { title: lanes[lane] });

/** @param {LogEvent} e */
function drawTime(e) {
  const when = view.wall ? wallTime(e) : isoTime(e.micros);
  if (!when) return having(element("time", "missing", "no wall time"), { title: "Its stamp gives it its place." });
  const counter = view.wall ? 0 : Number(e.stamp.slice(26, 29)), clock = when.slice(11, -1);
  return having(element("time", "", layout.shortTime ? clock.slice(0, 12) : clock + (counter ? `+${counter}` : "")), { title: when });
}

/** @param {LogEvent} e */
function drawText(e) {
  const oneLine = (/** @type {string} */ text) => marked(text.slice(0, 400).replace(/\s+/g, " "));
  const text = element("p", "", laneName("service", e.lane));
  const more = furtherLines(e).flatMap(([, lines]) => lines);
  if (more.length) text.append(element("span", classes({ tag: true, found: more.some(holdsMatch) }), "+" + count(more.length, "line")));
  if (layout.stacked) text.append(element("br", ""));
  // A level that is a number, as pino's are, is shown by its meaning.
  if (e.severity) text.append(element("span", "tag " + e.severity, e.level?.match(/^\D.*/)?.[0] ?? e.severity.toUpperCase()));
  if (e.message || !e.fields.length) text.append(element("span", "message", ...oneLine(title(e))));
  // A long id or a stack trace would push the other fields off the row.
  const isBulky = (/** @type {string} */ value) => Number(value.includes("\n") || (value.length > 12 && e.ids.includes(value)));
  const fields = [...e.fields].sort((a, b) => isBulky(a[1]) - isBulky(b[1]));
  text.append(element("span", "fields", ...oneLine(fields.map((field) => field.join("=")).join(" "))));
  return text;
}

/** @param {LogEvent} e */
function drawRow(e) {
  const chosen = e === view.chosen;
  const flags = {
    row: true, chosen, dim: isDim(e), backward: e.hasArrow && e.verdict === "backward",
    chain: scene.chain.has(e), outside: isOutside(e), "new-day": e.newDay,
  };
  const row = element("div", classes(flags), ...(e.newDay ? [element("span", "day", dateOf(e))] : []), drawTime(e), drawText(e));
  row.style.top = e.row * layout.row + "px";
  return having(inLane(row, e.lane), { id: `row-${e.row}`, "data-row": e.row, role: "option", "aria-selected": chosen });
}

export const topRow = () => Math.round($("scroller").scrollTop / layout.row);

export function drawRows() {
  const top = topRow(), first = Math.max(0, top - OVERSCAN);
  const rows = scene.shown.slice(first, top + Math.ceil($("scroller").clientHeight / layout.row) + OVERSCAN);
  $("rows").replaceChildren(...rows.map(drawRow));
  drawGraph(rows, first);
  const dated = rows.find((e) => e.row >= top && timeOf(e));
  $("date").textContent = dated ? dateOf(dated) : "";
  $("empty").hidden = scene.shown.length > 0;
  having($("scroller"), { "aria-activedescendant": view.chosen ? `row-${view.chosen.row}` : "" });
}

export function drawHeads() {
  $("time-label").textContent = view.wall ? "Wall clock, UTC" : "Timestamp, UTC";
  if (layout.heads === "unnamed") {
    $("heads").replaceChildren(having(element("span", "crowd", count(scene.lanes.length, "lane")), { title: "Each row names its lane." }));
    return;
  }
  $("heads").replaceChildren(...[...layout.laneX].map(([lane, x]) => {
    const head = laneName("lane", lane);
    head.style.left = x - layout.laneWidth / 2 + "px";
    return head;
  }));
}

/**
 * Scrolls a record into view: by a row if it is next to the view, and otherwise to the middle.
 * @param {LogEvent | null | undefined} e
 */
export function reveal(e) {
  if (!e || e.row < 0) return;
  const scroller = $("scroller"), room = scroller.clientHeight - $("lanes").offsetHeight, { row } = layout;
  const top = e.row * row - scroller.scrollTop;
  if (top >= 0 && top + row <= room) return;
  const adjacent = top >= -2 * row && top <= room + row;
  scroller.scrollTop += !adjacent ? top - (room - row) / 2 : top < 0 ? top : top + row - room;
}
