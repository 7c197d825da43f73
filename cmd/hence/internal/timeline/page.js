// Draws the timeline. Only the rows near the viewport exist as elements, so the
// work per frame does not grow with the log. Log text is only ever set as text.
"use strict";

const $ = (id) => document.getElementById(id);
const { files, lanes, events } = JSON.parse($("data").textContent);

const ROW = 28, TIME_WIDTH = 156, OVERSCAN = 30, MAX_LINKS = 50;
const HUES = [214, 142, 30, 272, 322, 186, 84, 50]; // no red, which marks a backward arrow

const longestLane = Math.max(...lanes.map((name) => name.length));
const upright = lanes.length > 8;
const laneWidth = upright ? 26 : Math.min(Math.max(longestLane * 8 + 16, 84), 680 / lanes.length, 170);
const textLeft = TIME_WIDTH + lanes.length * laneWidth + 16;
const laneX = (lane) => TIME_WIDTH + (lane + 0.5) * laneWidth;

events.forEach((e) => (e.effects = []));
for (const e of events) {
  e.micros = Date.parse(e.stamp.slice(0, 19) + "Z") * 1000 + Number(e.stamp.slice(20, 26));
  e.sender = events[e.from];
  e.fields ??= [];
  if (e.first) e.sender?.effects.push(e);
}
const received = events.filter((e) => e.first);
const byWall = [...events].sort((a, b) => (a.wall ?? a.micros) - (b.wall ?? b.micros));

const state = { wall: false, pattern: null, shown: [], matches: [], backward: [], chosen: null };

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS($("graph").namespaceURI, tag);
  for (const name in attributes) node.setAttribute(name, attributes[name]);
  node.append(...children);
  return node;
}

function inLane(node, lane) {
  node.style.setProperty("--lane", `hsl(${HUES[lane % HUES.length]} 72% var(--shade))`);
  return node;
}

const classes = (flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const title = (e) => e.message ?? e.text.slice(0, 300).split("\n")[0];

function isoTime(micros) {
  return new Date(Math.floor(micros / 1000)).toISOString().slice(0, 23) + String(micros % 1000).padStart(3, "0") + "Z";
}

function duration(micros) {
  const n = Math.abs(micros);
  return n < 1e3 ? `${n} µs` : n < 1e6 ? `${+(n / 1e3).toFixed(1)} ms` : `${+(n / 1e6).toFixed(3)} s`;
}

// marked returns text as nodes, with the search's matches highlighted.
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

// otherFields returns the fields that the row does not already show.
function otherFields(e) {
  const shown = [e.message, e.level, lanes[e.lane]];
  const isTime = (name) => e.wall && /^@?(t|ts|time|timestamp)$/i.test(name);
  const isStamp = (text) => text.startsWith(e.stamp) || (e.cause && text.startsWith(e.cause));
  return e.fields.filter(([name, text]) => !shown.includes(text) && !isTime(name) && !isStamp(text));
}

function drawRow(e) {
  const oneLine = (text) => marked(text.slice(0, 400).replace(/\s+/g, " "));
  const text = element("p", "", element("span", "service", lanes[e.lane]));
  const level = severity(e.level), more = e.text.trimEnd().split("\n").length - 1;
  if (level) text.append(element("span", "tag " + level, /^\d/.test(e.level) ? level.toUpperCase() : e.level));
  if (more) text.append(element("span", "tag", "+" + count(more, "line")));
  if (e.message || !e.fields.length) text.append(element("span", "message", ...oneLine(title(e))));
  text.append(element("span", "fields", ...oneLine(otherFields(e).map((field) => field.join("=")).join(" "))));

  const when = isoTime(state.wall ? (e.wall ?? e.micros) : e.micros);
  const counter = state.wall ? 0 : Number(e.stamp.slice(26, 29));
  const time = element("time", "", when.slice(11, 26) + (counter ? `+${counter}` : ""));
  time.title = when;
  const row = element("div", classes({ row: true, chosen: e === state.chosen, dim: !e.match, backward: e.backward }), time, text);
  row.style.top = e.row * ROW + "px";
  row.dataset.row = e.row;
  return inLane(row, e.lane);
}

// Skewed clocks stretch thousands of arrows over many screens. Such an arrow
// shows only as a stub at each end, until one of its records is chosen.
function isFar(e) {
  return Math.abs(e.row - e.sender.row) > OVERSCAN && e !== state.chosen && e.sender !== state.chosen;
}

// drawArrow draws the arrow that ends at e. y gives a row's place in the
// graph, and near is the end of the arrow that is being drawn.
function drawArrow(e, y, near) {
  const from = e.sender?.row >= 0 ? e.sender : null;
  const chosen = e === state.chosen || (from && from === state.chosen);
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
  const flags = { arrow: true, backward: e.backward, unknown: !from, chosen, far, dim: !e.match && !from?.match };
  return inLane(shape("g", { class: classes(flags) },
    shape("path", { class: "shaft", d: `M${x1} ${y1}C${bend} ${y1} ${bend} ${y2} ${end} ${y2}` }),
    shape("path", { class: "tip", d: `M${tip} ${y2}L${end} ${y2 - 4}V${y2 + 4}Z` })), (from ?? e).lane);
}

function draw() {
  const { scrollTop, clientHeight } = $("scroller");
  const first = Math.max(0, Math.floor(scrollTop / ROW) - OVERSCAN);
  const rows = state.shown.slice(first, Math.ceil((scrollTop + clientHeight) / ROW) + OVERSCAN);
  $("rows").replaceChildren(...rows.map(drawRow));

  const height = rows.length * ROW, y = (row) => (row - first + 0.5) * ROW;
  const near = (e) => e?.row >= first && e.row < first + rows.length;
  const arrows = [];
  for (const e of rows) {
    if (e.first || (e.cause && e === state.chosen)) arrows.push(drawArrow(e, y, e));
    const leaving = e.effects.filter((to) => to.row >= 0 && (!near(to) || isFar(to)));
    arrows.push(...leaving.slice(0, MAX_LINKS).map((to) => drawArrow(to, y, e)));
  }

  const graph = $("graph");
  graph.style.top = first * ROW + "px";
  graph.setAttribute("width", textLeft);
  graph.setAttribute("height", height);
  const used = lanes.length > 200 ? new Set(rows.map((e) => e.lane)) : lanes.keys();
  graph.replaceChildren(
    ...[...used].map((i) => inLane(shape("path", { class: "rail", d: `M${laneX(i)} 0V${height}` }), i)),
    ...arrows,
    ...rows.map((e) => inLane(shape("circle", {
      class: classes({ dot: true, chosen: e === state.chosen, dim: !e.match }), cx: laneX(e.lane), cy: y(e.row), r: 5.5,
    }), e.lane)));
}

function drawHeader() {
  $("true-order").setAttribute("aria-pressed", !state.wall);
  $("wall-order").setAttribute("aria-pressed", state.wall);
  $("time-label").textContent = state.wall ? "Wall clock, UTC" : "Timestamp, UTC";
  const n = state.backward.length, verdict = $("verdict");
  verdict.hidden = n === 0 && !received.some((e) => e.sender);
  verdict.disabled = n === 0;
  verdict.textContent = n ? `${count(n, "effect")} before ${n === 1 ? "its cause" : "their causes"}` : "Every effect follows its cause";
  verdict.title = n ? "Go to the next one" : "";
  const at = state.matches.indexOf(state.chosen) + 1, all = state.matches.length.toLocaleString("en");
  $("matches").textContent = !state.pattern ? "" : at ? `${at} of ${all}` : `${all} found`;
}

function drawRecord() {
  const e = state.chosen, panel = $("record");
  panel.hidden = !e;
  if (!e) return;
  const table = (pairs) => element("dl", "", ...pairs.flatMap(([name, text]) => [element("dt", "", name), element("dd", "", ...marked(text))]));
  const section = (name, ...content) => (content.length ? [element("h3", "", name), ...content] : []);
  const link = (to) => Object.assign(element("button", "link", `${lanes[to.lane]}: ${title(to).slice(0, 120)}`), { onclick: () => choose(to) });
  const close = Object.assign(element("button", "close", "×"), { onclick: () => choose(null), ariaLabel: "Close" });

  const gap = e.wall - e.micros;
  const wall = !e.wall ? "not logged" : isoTime(e.wall) + (Math.abs(gap) < 1000 ? "" : `\n${duration(gap)} ${gap < 0 ? "behind" : "ahead of"} the timestamp`);
  const cause = !e.cause ? [] : [
    e.sender ? link(e.sender) : element("p", "", "The sender has no record on this page from before it sent."),
    table([["Sent", e.cause.slice(0, 30)], ["By node", e.cause.slice(31)]]),
  ];
  if (e.cause >= e.stamp) cause.push(element("p", "", "This record's timestamp is not after its cause."));
  const effects = e.effects.slice(0, MAX_LINKS).map(link), fields = otherFields(e);
  if (e.effects.length > MAX_LINKS) effects.push(element("p", "", `and ${e.effects.length - MAX_LINKS} more`));

  inLane(panel, e.lane).replaceChildren(close,
    element("div", "service", lanes[e.lane]), element("h2", "", ...marked(title(e))),
    table([["Timestamp", e.stamp.slice(0, 30)], ["Node", e.stamp.slice(31)], ["Wall clock", wall],
      ["Source", `${files[e.file] === "-" ? "stdin" : files[e.file]}:${e.line}`]]),
    ...section("Cause", ...cause), ...section("Effects", ...effects),
    ...(fields.length ? section("Fields", table(fields)) : []),
    ...section("As logged", element("pre", "", ...marked(e.text.trimEnd()))),
    ...(e.omitted ? [element("p", "", `${count(e.omitted, "more byte")} in the log file.`)] : []));
  panel.scrollTop = 0;
}

// arrange puts the events in the chosen order and applies the search.
function arrange() {
  const ordered = state.wall ? byWall : events;
  ordered.forEach((e, i) => Object.assign(e, { place: i, row: -1 }));
  for (const e of received) e.backward = e.sender?.place > e.place || (!state.wall && e.cause >= e.stamp);
  state.backward = ordered.filter((e) => e.backward);
  state.matches = ordered.filter((e) => e.match);
  state.shown = $("only").checked ? state.matches : ordered;
  state.shown.forEach((e, i) => (e.row = i));
  $("sheet").style.height = state.shown.length * ROW + "px";
  $("empty").hidden = state.shown.length > 0;
}

function reveal(e) {
  const scroller = $("scroller"), room = scroller.clientHeight - $("lanes").offsetHeight;
  const top = e?.row * ROW - scroller.scrollTop;
  if (!(e?.row >= 0) || (top >= 0 && top + ROW <= room)) return;
  const adjacent = top >= -2 * ROW && top <= room + ROW;
  scroller.scrollTop += !adjacent ? top - room / 2 : top < 0 ? top : top + ROW - room;
}

function choose(e) {
  state.chosen = e;
  if (e?.row < 0) {
    $("only").checked = false;
    arrange();
  }
  drawRecord();
  drawHeader();
  reveal(e);
  draw();
}

// step chooses the next (1) or previous (-1) event of a list, from the one that is chosen.
function step(list, direction) {
  const at = state.chosen?.place ?? (state.shown[Math.floor($("scroller").scrollTop / ROW)]?.place ?? 0) - 0.5;
  const next = direction > 0 ? list.find((e) => e.place > at) : list.findLast((e) => e.place < at);
  const wrapped = list === state.shown && !state.pattern ? null : list.at(direction > 0 ? 0 : -1);
  if (next ?? wrapped) choose(next ?? wrapped);
}

function setOrder(wall) {
  // Keep the reader's place: the chosen record, or else the top one, stays where it is.
  const scroller = $("scroller");
  const anchor = state.chosen ?? (scroller.scrollTop > 0 ? state.shown[Math.ceil(scroller.scrollTop / ROW)] : null);
  const before = anchor?.row;
  state.wall = wall;
  arrange();
  if (before >= 0) scroller.scrollTop += (anchor.row - before) * ROW;
  drawHeader();
  draw();
}

function search() {
  const query = $("search").value.trim(), lower = query.toLowerCase();
  state.pattern = query ? new RegExp(`(${query.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")})`, "i") : null;
  const haystack = (e) => (e.haystack ??= [lanes[e.lane], e.text, ...e.fields.map((f) => f.join("="))].join("\n").toLowerCase());
  for (const e of events) e.match = !query || haystack(e).includes(lower);
  arrange();
  drawRecord();
  drawHeader();
  reveal(state.chosen?.match ? state.chosen : query ? state.matches[0] : null);
  draw();
}

function onKey(key) {
  if (key.ctrlKey || key.metaKey || key.altKey) return;
  const typing = key.target === $("search");
  if (typing && key.key === "Enter") step(state.matches, key.shiftKey ? -1 : 1);
  else if (key.key === "ArrowDown" || key.key === "ArrowUp") step(state.shown, key.key === "ArrowDown" ? 1 : -1);
  else if (typing) return;
  else if (key.key === "/") $("search").select();
  else if (key.key === "o") setOrder(!state.wall);
  else if (key.key === "Escape") choose(null);
  else return;
  key.preventDefault();
}

function start() {
  const label = (text, left) => Object.assign(element("span", "", text), { style: `left:${left}px` });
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
    const row = click.target.closest(".row");
    if (row) choose(state.shown[row.dataset.row]);
  };
  $("scroller").onscroll = window.onresize = draw;
  document.onkeydown = onKey;
  search();
  $("scroller").focus();
}

start();
