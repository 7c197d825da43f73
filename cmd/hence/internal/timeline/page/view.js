// What the reader has asked for, and which records that puts in which rows.
import { chainOf } from "./chain.js";
import { countEarlier, events, receipts } from "./data.js";
import { find } from "./search.js";
import { byWall, wallVerdict } from "./walls.js";
/** @import { LogEvent, Verdict } from "./data.js" */

/**
 * @typedef {object} View All that the address holds.
 * @property {LogEvent | null} chosen
 * @property {boolean} wall
 * @property {string} query
 * @property {boolean} wholeWords
 * @property {boolean} onlyMatches It rests while a chain is shown, which is always shown whole.
 * @property {LogEvent | null} onlyChain The record whose chain alone is shown.
 */

/** @type {View} */
export const view = { chosen: null, wall: false, query: "", wholeWords: false, onlyMatches: false, onlyChain: null };

// What follows from the view.
export const scene = {
  /** @type {Set<LogEvent>} The chosen record's chain. */ chain: new Set(),
  /** @type {LogEvent[]} What the counts are of: that chain or all records, in the chosen order. */ scope: [],
  /** @type {LogEvent[]} The rows. */ shown: [],
  /** @type {LogEvent[]} The best first. */ matches: [],
  /** @type {number[]} The lanes of the scope. */ lanes: [],
};

export const isDim = (/** @type {LogEvent} */ e) => !e.match && !view.onlyChain;
export const isOutside = (/** @type {LogEvent} */ e) => scene.chain.size > 0 && !scene.chain.has(e) && !(view.query && e.match);
export const withVerdict = (/** @type {Verdict} */ verdict) => scene.scope.filter((e) => e.counts && e.verdict === verdict);

// timeOf returns the microseconds that a row shows, if it shows any.
export const timeOf = (/** @type {LogEvent} */ e) => (view.wall ? e.wall : e.micros);

/**
 * Changes the view, and works the scene out anew.
 * @param {Partial<View>} change
 */
export function arrange(change) {
  const before = { ...view };
  Object.assign(view, change);
  if (view.query !== before.query || view.wholeWords !== before.wholeWords) find(view.query, view.wholeWords);
  const start = view.onlyChain ?? view.chosen;
  if (start !== (before.onlyChain ?? before.chosen)) scene.chain = start ? chainOf(start) : new Set();

  const ordered = view.wall ? byWall : events;
  scene.scope = view.onlyChain ? ordered.filter((e) => scene.chain.has(e)) : ordered;
  scene.lanes = [...new Set(scene.scope.map((e) => e.lane))].sort((a, b) => a - b);
  const matches = scene.scope.filter((e) => e.match);
  scene.shown = view.onlyMatches && !view.onlyChain ? matches : scene.scope;
  scene.matches = [...matches].sort((a, b) => b.match - a.match);

  ordered.forEach((e, place) => {
    e.place = place;
    e.row = -1;
    e.verdict = !e.cause ? undefined : view.wall ? wallVerdict(e) : e.cause >= e.stamp ? "backward" : "forward";
  });
  numberRows();
  receipts.forEach(placeArrow);
  placeSendings(ordered);
}

/**
 * Picks the record that stands for a receipt: the first that shows an inversion, or else whose sender is known.
 * @param {LogEvent[]} receipt
 */
function placeArrow(receipt) {
  const weight = (/** @type {LogEvent} */ e) => 2 * Number(e.verdict === "backward") + Number(Boolean(e.sender));
  const pick = (/** @type {LogEvent[]} */ list) => list.reduce((best, e) => (weight(e) > weight(best) ? e : best), list[0]);
  const counted = pick(receipt), drawn = pick(receipt.filter((e) => e.row >= 0));
  if (counted.verdict === "forward" && receipt.some((e) => e.verdict === "undecided")) counted.verdict = "undecided";
  for (const e of receipt) Object.assign(e, { counts: e === counted, hasArrow: e === drawn });
}

function numberRows() {
  let lastDay = NaN;
  scene.shown.forEach((e, row) => {
    const day = Math.floor((timeOf(e) ?? NaN) / 86400e6);
    e.row = row;
    e.newDay = day > lastDay;
    if (day >= 0) lastDay = day;
  });
}

/** @param {LogEvent[]} ordered */
function placeSendings(ordered) {
  for (const { sending, cause = "" } of scene.shown) {
    if (!sending) continue;
    const isEarlier = (/** @type {LogEvent} */ e) => (view.wall && e.wallKey !== sending.wallKey ? e.wallKey < sending.wallKey : e.stamp <= cause);
    sending.place = countEarlier(ordered, isEarlier) - 0.5;
    sending.row = countEarlier(scene.shown, (e) => e.place < sending.place) - 0.5;
  }
}
