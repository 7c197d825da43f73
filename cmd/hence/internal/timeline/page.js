// Draws the timeline. Only the rows near the viewport exist as elements, so the
// work per frame does not grow with the log. Log text is only ever set as text.
"use strict";

/**
 * @typedef {object} LogEvent A record, as timeline.go writes it, and what the page adds.
 * @property {string} stamp
 * @property {string} [cause]
 * @property {number} [wall]
 * @property {number} lane
 * @property {string} [level]
 * @property {string} [message]
 * @property {[string, string][]} fields
 * @property {string[]} ids
 * @property {string} text
 * @property {number} [omitted]
 * @property {number} file
 * @property {number} line
 * @property {number} from
 * @property {boolean} [first]
 * @property {number} micros The time of its stamp.
 * @property {LogEvent} [sender] The record that is known to have led to it.
 * @property {Sending} [sending] Where its cause was sent, if no record is known.
 * @property {LogEvent[]} effects
 * @property {number} place In the chosen order.
 * @property {number} row Among those shown, or -1.
 * @property {boolean} match
 * @property {boolean} backward
 * @property {string} [haystack]
 *
 * @typedef {{lane: number, wall: number, place: number, row: number}} Sending A point on a lane, between two rows.
 */

const $ = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ ($(id));

/** @type {{files: string[], lanes: string[], events: LogEvent[]}} */
const { files, lanes, events } = JSON.parse($("data").textContent ?? "");

const ROW = 28, TIME_WIDTH = 156, OVERSCAN = 30, MAX_LINKS = 50;
const HUES = [214, 142, 30, 272, 322, 186, 84, 50]; // no red, which marks a backward arrow

const longestLane = Math.max(...lanes.map((name) => name.length));
const upright = lanes.length > 8;
const laneWidth = upright ? 26 : Math.min(Math.max(longestLane * 8 + 16, 84), 680 / lanes.length, 170);
const textLeft = TIME_WIDTH + lanes.length * laneWidth + 16;
const laneX = (/** @type {number} */ lane) => TIME_WIDTH + (lane + 0.5) * laneWidth;

const microsOf = (/** @type {string} */ stamp) => Date.parse(stamp.slice(0, 19) + "Z") * 1000 + Number(stamp.slice(20, 26));
const nodeOf = (/** @type {string} */ stamp) => stamp.slice(31);
const wallOf = (/** @type {LogEvent} */ e) => e.wall ?? e.micros;

/** @type {Map<string, LogEvent[]>} */
const byNode = new Map();
for (const e of events) {
  Object.assign(e, { micros: microsOf(e.stamp), sender: events[e.from], fields: e.fields ?? [], ids: e.ids ?? [], effects: [] });
  if (!byNode.get(nodeOf(e.stamp))?.push(e)) byNode.set(nodeOf(e.stamp), [e]);
}
for (const e of events) {
  if (e.first) e.sender?.effects.push(e);
  if (e.cause && !e.sender) e.sending = sendingOf(e.cause);
}
const received = events.filter((e) => e.first);
const byWall = [...events].sort((a, b) => wallOf(a) - wallOf(b));

const state = {
  wall: false,
  onlyChain: false,
  /** @type {RegExp | null} */ pattern: null,
  /** @type {LogEvent[]} */ shown: [],
  /** @type {LogEvent[]} */ matches: [],
  /** @type {LogEvent[]} */ backward: [],
  /** @type {LogEvent | null} */ chosen: null,
  /** @type {Set<LogEvent>} */ chain: new Set(),
};

/**
 * Returns how many events at the start of a sorted list pass the test.
 * @param {LogEvent[]} list
 * @param {(e: LogEvent) => boolean} isEarlier
 */
function countEarlier(list, isEarlier) {
  let low = 0;
  for (let high = list.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (isEarlier(list[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Finds the sender's lane, and what its wall clock read when it sent. A stamp
 * does not say that, so it is worked out from the sender's nearest record.
 * @param {string} cause
 * @returns {Sending | undefined}
 */
function sendingOf(cause) {
  const own = byNode.get(nodeOf(cause));
  if (!own) return undefined;
  const sent = microsOf(cause), n = countEarlier(own, (e) => e.stamp <= cause);
  const before = own[n - 1], after = own[n];
  const nearest = !after || (before && sent - before.micros <= after.micros - sent) ? before : after;
  let wall = wallOf(nearest) + sent - nearest.micros;
  if (after) wall = Math.min(wall, wallOf(after) - 0.5);
  if (before) wall = Math.max(wall, wallOf(before));
  return { lane: nearest.lane, wall, place: 0, row: 0 };
}

/**
 * Returns the records of one request, by the rules of package chain.
 * @param {LogEvent} start
 */
function chainOf(start) {
  /** @type {Set<LogEvent>} */
  const chain = new Set();
  /** @type {Set<string | undefined>} */
  const stamps = new Set();
  /** @type {Set<string>[]} */
  const ids = [];
  const add = (/** @type {LogEvent} */ e) => {
    chain.add(e);
    stamps.add(e.stamp).add(e.cause ?? e.stamp);
    e.ids.forEach((id, kind) => id && (ids[kind] ??= new Set()).add(id));
  };
  const admits = (/** @type {LogEvent} */ e) => {
    const shared = e.ids.findIndex((id, kind) => id && start.ids[kind]);
    if (e.stamp === start.stamp || (shared >= 0 && e.ids[shared] === start.ids[shared])) return true;
    const known = e.ids.findIndex((id, kind) => id && ids[kind]);
    return known >= 0 ? ids[known].has(e.ids[known]) : stamps.has(e.cause) || stamps.has(e.stamp);
  };
  add(start);
  for (let pass = [...events], before = 0; chain.size > before; pass.reverse()) {
    before = chain.size;
    for (const e of pass) if (!chain.has(e) && admits(e)) add(e);
  }
  return chain;
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Node[]} children
 */
function shape(tag, attributes, ...children) {
  const node = /** @type {SVGElement} */ (document.createElementNS($("graph").namespaceURI, tag));
  for (const name in attributes) node.setAttribute(name, String(attributes[name]));
  node.append(...children);
  return node;
}

/**
 * @template {ElementCSSInlineStyle} T
 * @param {T} node
 * @param {number} lane
 */
function inLane(node, lane) {
  node.style.setProperty("--lane", `hsl(${HUES[lane % HUES.length]} 72% var(--shade))`);
  return node;
}

const classes = (/** @type {Record<string, unknown>} */ flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");
const count = (/** @type {number} */ n, /** @type {string} */ noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const title = (/** @type {LogEvent} */ e) => e.message ?? e.text.slice(0, 300).split("\n")[0];
const isOutside = (/** @type {LogEvent} */ e) => state.chain.size > 0 && !state.chain.has(e) && !(state.pattern && e.match);

/** @param {number} micros */
function isoTime(micros) {
  return new Date(Math.floor(micros / 1000)).toISOString().slice(0, 23) + String(micros % 1000).padStart(3, "0") + "Z";
}

/** @param {number} micros */
function duration(micros) {
  const n = Math.abs(micros);
  return n < 1e3 ? `${n} µs` : n < 1e6 ? `${+(n / 1e3).toFixed(1)} ms` : `${+(n / 1e6).toFixed(3)} s`;
}

/**
 * Returns text as nodes, with the search's matches highlighted.
 * @param {string} text
 */
function marked(text) {
  if (!state.pattern) return [text];
  const parts = text.split(state.pattern);
  if (parts.length > 400) return [text];
  return parts.map((part, i) => (i % 2 ? element("mark", "", part) : part));
}

// severity reads a level's name, or the numbers of pino and bunyan.
function severity(level = "") {
  if (/^(err|fat|ftl|d?pan|pnc|crit|alert|emerg|[56]0$)/i.test(level)) return "error";
  return /^(wa?rn|40$)/i.test(level) ? "warn" : "";
}

/**
 * Returns the fields that the row does not already show.
 * @param {LogEvent} e
 */
function otherFields(e) {
  const shown = [e.message, e.level, lanes[e.lane]];
  const isTime = (/** @type {string} */ name) => e.wall && /^@?(t|ts|time|timestamp)$/i.test(name);
  const isStamp = (/** @type {string} */ text) => text.startsWith(e.stamp) || (e.cause && text.startsWith(e.cause));
  const isLongID = (/** @type {string} */ text) => Number(text.length > 12 && e.ids.includes(text)); // it would push the others off the row
  return e.fields.filter(([name, text]) => !shown.includes(text) && !isTime(name) && !isStamp(text)).sort((a, b) => isLongID(a[1]) - isLongID(b[1]));
}

/** @param {LogEvent} e */
function drawRow(e) {
  const oneLine = (/** @type {string} */ text) => marked(text.slice(0, 400).replace(/\s+/g, " "));
  const text = element("p", "", element("span", "service", lanes[e.lane]));
  const level = severity(e.level), more = e.text.trimEnd().split("\n").length - 1;
  if (level && e.level) text.append(element("span", "tag " + level, /^\d/.test(e.level) ? level.toUpperCase() : e.level));
  if (more) text.append(element("span", "tag", "+" + count(more, "line")));
  if (e.message || !e.fields.length) text.append(element("span", "message", ...oneLine(title(e))));
  text.append(element("span", "fields", ...oneLine(otherFields(e).map((field) => field.join("=")).join(" "))));

  const when = isoTime(state.wall ? wallOf(e) : e.micros);
  const counter = state.wall ? 0 : Number(e.stamp.slice(26, 29));
  const time = element("time", "", when.slice(11, 26) + (counter ? `+${counter}` : ""));
  time.title = when;
  const flags = { row: true, chosen: e === state.chosen, dim: !e.match, backward: e.backward, chain: state.chain.has(e), outside: isOutside(e) };
  const row = element("div", classes(flags), time, text);
  row.style.top = e.row * ROW + "px";
  row.dataset.row = String(e.row);
  return inLane(row, e.lane);
}

/**
 * Skewed clocks stretch thousands of arrows over many screens. Such an arrow
 * shows only as a stub at each end, until its chain is chosen.
 * @param {LogEvent} e
 */
function isFar(e) {
  return Math.abs(e.row - ((e.sender ?? e.sending)?.row ?? e.row)) > OVERSCAN && !(state.chain.has(e) && state.chain.size <= MAX_LINKS) &&
    e !== state.chosen && e.sender !== state.chosen;
}

/**
 * Draws the arrow that ends at e.
 * @param {LogEvent} e
 * @param {(row: number) => number} y A row's place in the graph.
 * @param {LogEvent} near The end of the arrow that is being drawn.
 */
function drawArrow(e, y, near) {
  const sender = e.sender && e.sender.row >= 0 ? e.sender : null, from = sender ?? e.sending;
  const chosen = e === state.chosen || (sender && sender === state.chosen);
  const stub = Math.min(laneWidth * 0.8, 40);
  let x2 = laneX(e.lane), y2 = y(e.row);
  let x1 = from ? laneX(from.lane) : x2 - stub, y1 = from ? y(from.row) : y2;

  const far = from && isFar(e);
  if (far) {
    const dx = x2 < x1 ? -stub : stub, dy = Math.sign(y2 - y1) * ROW * 0.7;
    if (near === e) [x1, y1] = [x2 - dx, y2 - dy];
    else [x2, y2] = [x1 + dx, y1 + dy];
  }
  const side = x1 < x2 ? -1 : 1; // the side of the dot at which the arrow arrives
  const tip = x2 + side * 6, end = tip + side * 7;
  const bend = x1 === x2 ? x1 + 30 : (x1 + end) / 2;
  const flags = {
    arrow: true, backward: e.backward, unknown: !from, "from-lane": e.sending, chosen, far,
    dim: !e.match && !sender?.match, outside: isOutside(e),
  };
  return inLane(shape("g", { class: classes(flags) },
    shape("path", { class: "shaft", d: `M${x1} ${y1}C${bend} ${y1} ${bend} ${y2} ${end} ${y2}` }),
    shape("path", { class: "tip", d: `M${tip} ${y2}L${end} ${y2 - 4}V${y2 + 4}Z` }),
    ...(e.sending && !far ? [shape("path", { class: "tick", d: `M${x1 - 5} ${y1}h10` })] : [])), (from ?? e).lane);
}

function draw() {
  const { scrollTop, clientHeight } = $("scroller");
  const first = Math.max(0, Math.floor(scrollTop / ROW) - OVERSCAN);
  const rows = state.shown.slice(first, Math.ceil((scrollTop + clientHeight) / ROW) + OVERSCAN);
  $("rows").replaceChildren(...rows.map(drawRow));

  const height = rows.length * ROW, y = (/** @type {number} */ row) => (row - first + 0.5) * ROW;
  const near = (/** @type {LogEvent} */ e) => e.row >= first && e.row < first + rows.length;
  const arrows = [];
  for (const e of rows) {
    if (e.first || (e.cause && e === state.chosen)) arrows.push(drawArrow(e, y, e));
    const leaving = e.effects.filter((to) => to.row >= 0 && (!near(to) || isFar(to)));
    arrows.push(...leaving.slice(0, MAX_LINKS).map((to) => drawArrow(to, y, e)));
  }

  const graph = $("graph");
  graph.style.top = first * ROW + "px";
  graph.setAttribute("width", String(textLeft));
  graph.setAttribute("height", String(height));
  const used = lanes.length > 200 ? new Set(rows.map((e) => e.lane)) : lanes.keys();
  graph.replaceChildren(
    ...[...used].map((i) => inLane(shape("path", { class: "rail", d: `M${laneX(i)} 0V${height}` }), i)),
    ...arrows,
    ...rows.map((e) => inLane(shape("circle", {
      class: classes({ dot: true, chosen: e === state.chosen, dim: !e.match, outside: isOutside(e) }), cx: laneX(e.lane), cy: y(e.row), r: 5.5,
    }), e.lane)));
}

function drawHeader() {
  $("true-order").setAttribute("aria-pressed", String(!state.wall));
  $("wall-order").setAttribute("aria-pressed", String(state.wall));
  $("time-label").textContent = state.wall ? "Wall clock, UTC" : "Timestamp, UTC";
  const n = state.backward.length, verdict = /** @type {HTMLButtonElement} */ ($("verdict"));
  verdict.hidden = n === 0 && !received.some((e) => e.sender ?? e.sending);
  verdict.disabled = n === 0;
  verdict.textContent = n ? `${count(n, "effect")} before ${n === 1 ? "its cause" : "their causes"}` : "Every effect follows its cause";
  verdict.title = n ? "Go to the next one" : "";
  const at = state.matches.findIndex((e) => e === state.chosen) + 1, all = state.matches.length.toLocaleString("en");
  $("matches").textContent = !state.pattern ? "" : at ? `${at} of ${all}` : `${all} found`;
}

/** @param {LogEvent} to */
function link(to) {
  const button = element("button", classes({ link: true, chosen: to === state.chosen }), `${lanes[to.lane]}: ${title(to).slice(0, 120)}`);
  return Object.assign(button, { onclick: () => choose(to) });
}

/** @param {LogEvent[]} list */
function links(list) {
  const more = list.length - MAX_LINKS;
  return [...list.slice(0, MAX_LINKS).map(link), ...(more > 0 ? [element("p", "", `and ${more} more`)] : [])];
}

function drawChain() {
  const chain = events.filter((e) => state.chain.has(e));
  const toggle = element("button", "toggle", state.onlyChain ? "Show all records" : "Show only these");
  Object.assign(toggle, { id: "only-chain", title: "c switches", onclick: toggleChain });
  const note = "Without a chain field, this is all that the stamps prove. Log trace_id on every record, or pass -chain-field.";
  return Object.assign(element("div", "", element("p", "", count(chain.length, "record") + " · ", toggle), ...links(chain),
    ...(chain.some((e) => e.ids.length) ? [] : [element("p", "", note)])), { id: "chain" });
}

function drawRecord() {
  const e = state.chosen, panel = $("record");
  panel.hidden = !e;
  if (!e) return;
  const table = (/** @type {string[][]} */ pairs) =>
    element("dl", "", ...pairs.flatMap(([name, text]) => [element("dt", "", name), element("dd", "", ...marked(text))]));
  const section = (/** @type {string} */ name, /** @type {Node[]} */ ...content) => (content.length ? [element("h3", "", name), ...content] : []);
  const close = Object.assign(element("button", "close", "×"), { onclick: () => choose(null), ariaLabel: "Close" });

  const gap = wallOf(e) - e.micros;
  const wall = !e.wall ? "not logged" : isoTime(e.wall) + (Math.abs(gap) < 1000 ? "" : `\n${duration(gap)} ${gap < 0 ? "behind" : "ahead of"} the timestamp`);
  const unknown = e.sending ? `Sent by ${lanes[e.sending.lane]}. No chain field ties it to a record there.` : "The sender has no record on this page.";
  const cause = !e.cause ? [] : [
    e.sender ? link(e.sender) : element("p", "", unknown),
    table([["Sent", e.cause.slice(0, 30)], ["By node", nodeOf(e.cause)]]),
  ];
  if (e.cause && e.cause >= e.stamp) cause.push(element("p", "", "This record's timestamp is not after its cause."));
  const fields = otherFields(e);

  inLane(panel, e.lane).replaceChildren(close,
    element("div", "service", lanes[e.lane]), element("h2", "", ...marked(title(e))),
    table([["Timestamp", e.stamp.slice(0, 30)], ["Node", nodeOf(e.stamp)], ["Wall clock", wall],
      ["Source", `${files[e.file] === "-" ? "stdin" : files[e.file]}:${e.line}`]]),
    ...section("Cause", ...cause), ...section("Effects", ...links(e.effects)), ...section("Chain", drawChain()),
    ...(fields.length ? section("Fields", table(fields)) : []),
    ...section("As logged", element("pre", "", ...marked(e.text.trimEnd()))),
    ...(e.omitted ? [element("p", "", `${count(e.omitted, "more byte")} in the log file.`)] : []));
  panel.scrollTop = 0;
}

// arrange puts the events in the chosen order and applies the search.
function arrange() {
  const ordered = state.wall ? byWall : events;
  ordered.forEach((e, i) => Object.assign(e, { place: i, row: -1 }));
  state.matches = ordered.filter((e) => e.match);
  state.shown = input("only").checked ? state.matches : ordered;
  if (state.onlyChain) state.shown = state.shown.filter((e) => state.chain.has(e));
  state.shown.forEach((e, i) => (e.row = i));
  for (const { sending, cause = "" } of events) {
    if (!sending) continue;
    sending.place = countEarlier(ordered, (e) => (state.wall ? wallOf(e) <= sending.wall : e.stamp <= cause)) - 0.5;
    sending.row = countEarlier(state.shown, (e) => e.place < sending.place) - 0.5;
  }
  for (const e of received) {
    // A time that was worked out may be off by what a log's precision hides.
    const later = e.sender ? e.sender.place > e.place : state.wall && !!e.sending && e.sending.wall > wallOf(e) + precision(e);
    e.backward = later || (!state.wall && (e.cause ?? "") >= e.stamp);
  }
  state.backward = ordered.filter((e) => e.backward);
  $("sheet").style.height = state.shown.length * ROW + "px";
  $("empty").hidden = state.shown.length > 0;
}

/**
 * Returns the microseconds that a record's wall time may have been cut short by.
 * @param {LogEvent} e
 */
function precision(e) {
  return [1e6, 1e3].find((unit) => wallOf(e) % unit === 0) ?? 1;
}

/** @param {LogEvent | null | undefined} e */
function reveal(e) {
  if (!e || e.row < 0) return;
  const scroller = $("scroller"), room = scroller.clientHeight - $("lanes").offsetHeight;
  const top = e.row * ROW - scroller.scrollTop;
  if (top >= 0 && top + ROW <= room) return;
  const adjacent = top >= -2 * ROW && top <= room + ROW;
  scroller.scrollTop += !adjacent ? top - room / 2 : top < 0 ? top : top + ROW - room;
}

/** @param {LogEvent | null} e */
function choose(e) {
  const kept = e ?? state.chosen, wasNarrowed = state.onlyChain;
  state.chosen = e;
  state.onlyChain &&= !!e && state.chain.has(e);
  if (!state.onlyChain) state.chain = e ? chainOf(e) : new Set();
  if (e && e.row < 0) input("only").checked = false;
  if (wasNarrowed || (e && e.row < 0)) arrange();
  drawRecord();
  drawHeader();
  reveal(wasNarrowed ? kept : e);
  draw();
}

function toggleChain() {
  if (!state.chosen) return;
  state.onlyChain = !state.onlyChain;
  arrange();
  choose(state.chosen);
}

/**
 * Chooses the next (1) or previous (-1) event of a list, from the one that is chosen.
 * @param {LogEvent[]} list
 * @param {1 | -1} direction
 */
function step(list, direction) {
  const at = state.chosen?.place ?? (state.shown[Math.floor($("scroller").scrollTop / ROW)]?.place ?? 0) - 0.5;
  const next = list[direction > 0 ? countEarlier(list, (e) => e.place <= at) : countEarlier(list, (e) => e.place < at) - 1];
  const wrapped = list === state.shown && !state.pattern ? null : list.at(direction > 0 ? 0 : -1);
  if (next ?? wrapped) choose(next ?? wrapped);
}

/** @param {boolean} wall */
function setOrder(wall) {
  // Keep the reader's place: the chosen record, or else the top one, stays where it is.
  const scroller = $("scroller");
  const anchor = state.chosen ?? (scroller.scrollTop > 0 ? state.shown[Math.ceil(scroller.scrollTop / ROW)] : null);
  const before = anchor?.row ?? -1;
  state.wall = wall;
  arrange();
  if (anchor && before >= 0) scroller.scrollTop += (anchor.row - before) * ROW;
  drawHeader();
  draw();
}

function search() {
  const query = input("search").value.trim(), lower = query.toLowerCase();
  state.pattern = query ? new RegExp(`(${query.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")})`, "i") : null;
  const haystack = (/** @type {LogEvent} */ e) => (e.haystack ??= [lanes[e.lane], e.text, ...e.fields.map((f) => f.join("="))].join("\n").toLowerCase());
  for (const e of events) e.match = !query || haystack(e).includes(lower);
  arrange();
  drawRecord();
  drawHeader();
  reveal(state.chosen?.match ? state.chosen : query ? state.matches[0] : null);
  draw();
}

/** @param {KeyboardEvent} key */
function onKey(key) {
  if (key.ctrlKey || key.metaKey || key.altKey) return;
  const typing = key.target === $("search");
  if (typing && key.key === "Enter") step(state.matches, key.shiftKey ? -1 : 1);
  else if (key.key === "ArrowDown" || key.key === "ArrowUp") step(state.shown, key.key === "ArrowDown" ? 1 : -1);
  else if (typing) return;
  else if (key.key === "/") input("search").select();
  else if (key.key === "o") setOrder(!state.wall);
  else if (key.key === "c") toggleChain();
  else if (key.key === "Escape") choose(null);
  else return;
  key.preventDefault();
}

function start() {
  const label = (/** @type {string} */ text, /** @type {number} */ left) => Object.assign(element("span", "", text), { style: `left:${left}px` });
  const heads = lanes.map((name, i) => {
    const head = inLane(element("span", "lane", name), i);
    head.title = name;
    Object.assign(head.style, { left: laneX(i) - laneWidth / 2 + 3 + "px", width: laneWidth - 6 + "px" });
    return head;
  });
  $("lanes").append(Object.assign(label("", 16), { id: "time-label" }), ...heads, label("Record", textLeft));
  $("lanes").classList.toggle("upright", upright);
  document.body.style.setProperty("--row", ROW + "px");
  document.body.style.setProperty("--text-left", textLeft + "px");
  $("summary").textContent = `${count(events.length, "record")} · ${count(lanes.length, "lane")}`;

  $("true-order").onclick = () => setOrder(false);
  $("wall-order").onclick = () => setOrder(true);
  $("verdict").onclick = () => step(state.backward, 1);
  $("search").oninput = $("only").onchange = search;
  $("rows").onclick = (click) => {
    const row = /** @type {Element} */ (click.target).closest(".row");
    if (row) choose(state.shown[Number(row.getAttribute("data-row"))]);
  };
  $("scroller").onscroll = window.onresize = draw;
  document.onkeydown = onKey;
  search();
  $("scroller").focus();
}

start();
