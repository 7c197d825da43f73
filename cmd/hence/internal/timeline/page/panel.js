// Draws the chosen record. main.js hears the clicks on its buttons.
import { events, lanes, nodeOf, sourceOf } from "./data.js";
import { $, classes, element, having, inLane } from "./dom.js";
import { count, duration, number } from "./format.js";
import { laneNames } from "./names.js";
import { omission } from "./notices.js";
import { marked } from "./search.js";
import { furtherLines, title } from "./text.js";
import { scene, view } from "./view.js";
import { isWholeSeconds, wallTime } from "./walls.js";
/** @import { LogEvent } from "./data.js" */

const MOST_LINKS = 50;

const note = (/** @type {string} */ text) => element("p", "", text);
const section = (/** @type {string} */ name, /** @type {Node[]} */ ...content) => (content.length ? [element("h3", "", name), ...content] : []);

/** @param {string[][]} pairs */
function table(pairs) {
  const cells = pairs.flatMap(([name, text]) => [element("dt", "", name), element("dd", "", ...marked(text))]);
  return cells.length ? [element("dl", "", ...cells)] : [];
}

/**
 * Shows a stamp whole, as hence chain takes it.
 * @param {string} id
 * @param {string} stamp
 * @param {string} hint
 */
function copyable(id, stamp, hint) {
  return element("div", "stamp", having(element("code", "", ...marked(stamp)), { id }), " ",
    having(element("button", "copy", "Copy"), { id: `copy-${id}`, title: hint, "aria-live": "polite" }));
}

/** @param {LogEvent} to */
function link(to) {
  const button = element("button", classes({ link: true, chosen: to === view.chosen }), `${laneNames[to.lane].label}: ${title(to).slice(0, 120)}`);
  return having(button, { "data-event": to.index });
}

/** @param {LogEvent[]} list */
function links(list) {
  const more = list.length - MOST_LINKS;
  return [...list.slice(0, MOST_LINKS).map(link), ...(more > 0 ? [note(`and ${number(more)} more`)] : [])];
}

/** @param {LogEvent} e */
function describeWall(e) {
  if (!e.reading) return "not logged";
  const gap = Math.min(Math.max(e.micros, e.reading.from), e.reading.to) - e.micros;
  const distance = duration(isWholeSeconds(e) ? gap : e.reading.from - e.micros);
  return [
    wallTime(e),
    e.zoneless && "logged without a zone, read as UTC",
    Math.abs(gap) >= 1000 && `${isWholeSeconds(e) ? "at least " : ""}${distance} ${gap < 0 ? "behind" : "ahead of"} the timestamp`,
  ].filter(Boolean).join("\n");
}

const describeSource = (/** @type {LogEvent} */ e) => sourceOf(e) + (e.copies ? `\nand ${count(e.copies, "other place")}` : "");

/** @param {LogEvent} e */
function drawCause(e) {
  if (!e.cause) return [];
  const unknown = e.sending ? `Sent by ${lanes[e.sending.lane]}. No chain field ties it to a record there.` : "The sender has no record on this page.";
  return [
    e.sender ? link(e.sender) : note(unknown),
    copyable("cause", e.cause, "Copy the stamp of the message"),
    ...(e.cause >= e.stamp ? [note("This record's timestamp is not after its cause.")] : []),
  ];
}

function drawChain() {
  const chain = events.filter((e) => scene.chain.has(e));
  const toggle = having(element("button", "toggle", view.onlyChain ? "Show all records" : "Show only these"), { id: "only-chain", title: "c switches" });
  const advice = "Without a chain field, this is all that the stamps prove. Log trace_id on every record, or pass -chain-field.";
  return having(element("div", "", element("p", "", count(chain.length, "record") + " · ", toggle), ...links(chain),
    ...(chain.some((e) => e.ids.length) ? [] : [note(advice)])), { id: "chain" });
}

export function drawPanel() {
  const e = view.chosen, panel = $("record");
  panel.hidden = !e;
  if (!e) return;
  inLane(panel, e.lane).replaceChildren(
    having(element("button", "close", "×"), { id: "close", "aria-label": "Close" }),
    element("div", "service", lanes[e.lane]),
    element("h2", "", ...marked(title(e))),
    copyable("stamp", e.stamp, "Copy the stamp, for hence chain (y)"),
    ...table([["Node", nodeOf(e.stamp)], ["Wall clock", describeWall(e)], ...(e.level ? [["Level", e.level]] : []), ["Source", describeSource(e)]]),
    ...furtherLines(e).flatMap(([name, lines]) => section(name, element("div", "lines", ...marked(lines.join("\n"))))),
    ...(e.below ? omission(e.omitted) : []),
    ...section("Cause", ...drawCause(e)),
    ...section("Effects", ...links(e.effects.filter((to) => to.counts))),
    ...section("Chain", drawChain()),
    ...section("Fields", ...table([...e.fields, ...e.usual]), ...(e.moreFields ? [note(`${count(e.moreFields, "more field")} in the log file.`)] : [])),
    ...section("As logged", element("pre", "", ...marked(e.text.trimEnd())), ...omission(e.omitted)));
}

// revealMatch scrolls the panel to a match that the record's row has no room for.
export function revealMatch() {
  const panel = $("record");
  const match = panel.querySelector("h2 mark, .lines mark") ?? (document.querySelector(".row.chosen mark") ? null : panel.querySelector("mark"));
  if (!match) return;
  const { top, bottom } = match.getBoundingClientRect(), box = panel.getBoundingClientRect();
  if (top < box.top || bottom > box.bottom) panel.scrollTop += top - box.top - box.height / 2;
}

/**
 * Copies one of the panel's stamps, and says on its button whether that worked.
 * @param {"stamp" | "cause"} id
 */
export async function copy(id) {
  const stamp = $(id), button = $(`copy-${id}`);
  let copied = true;
  try {
    await navigator.clipboard.writeText(stamp.textContent ?? "");
  } catch {
    // A page that is served over plain HTTP has no navigator.clipboard.
    getSelection()?.selectAllChildren(stamp);
    copied = document.execCommand("copy");
  }
  button.textContent = copied ? "Copied" : "Press Ctrl-C";
  setTimeout(() => (button.textContent = "Copy"), 3000);
}
