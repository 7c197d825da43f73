// What the reader can do. Each action changes the view, draws it, and writes it into the address.
import { readAddress, writeAddress } from "./address.js";
import { countEarlier, events } from "./data.js";
import { $, say } from "./dom.js";
import { drawHeader } from "./header.js";
import { layOut, layout } from "./layout.js";
import { drawHeads, drawRows, reveal, topRow } from "./list.js";
import { drawNotices } from "./notices.js";
import { drawPanel, revealMatch } from "./panel.js";
import { arrange, scene, view, withVerdict } from "./view.js";
/** @import { LogEvent } from "./data.js" */
/** @import { View } from "./view.js" */

let isNewSearch = false; // no record has been chosen since the query changed

/**
 * Makes a change to the list. The chosen record, or else the top one, stays where it is on the screen.
 * @param {() => void} change
 */
function keepingPlace(change) {
  const scroller = $("scroller");
  const anchor = view.chosen && view.chosen.row >= 0 ? view.chosen : scroller.scrollTop > 0 ? scene.shown[topRow()] : null;
  const offset = anchor ? anchor.row * layout.row - scroller.scrollTop : 0;
  change();
  layOut();
  drawHeads();
  if (anchor && anchor.row >= 0) scroller.scrollTop = anchor.row * layout.row - offset;
}

/**
 * @param {Partial<View>} change
 * @param {() => LogEvent | null | undefined} [target] The record to scroll to, once the change is made.
 */
function show(change, target = () => view.chosen) {
  const before = { ...view };
  keepingPlace(() => {
    arrange(change);
    drawHeader();
    drawPanel();
  });
  const searched = view.query !== before.query || view.wholeWords !== before.wholeWords;
  if (searched) drawNotices();
  if (view.chosen !== before.chosen) $("record").scrollTop = 0;
  // The button that had the focus may be gone.
  if (document.activeElement === document.body || document.activeElement?.closest("[hidden]")) $("scroller").focus();
  say("lost", "");
  reveal(target());
  drawRows();
  if (searched || view.chosen !== before.chosen) revealMatch();
}

export function resize() {
  keepingPlace(() => {});
  drawRows();
}

export function followAddress() {
  const { asked, missing } = readAddress();
  isNewSearch = !asked.chosen;
  show(asked, () => view.chosen ?? (view.query ? scene.matches[0] : null));
  if (missing) say("lost", `The address names a record that is not on this page: ${missing}`);
}

/**
 * Chooses a record, and lifts any filter that hides it.
 * @param {LogEvent | null} e
 * @param {{run?: string, onlyChain?: LogEvent | null}} [options]
 */
export function choose(e, { run, onlyChain = !e || scene.chain.has(e) ? view.onlyChain : null } = {}) {
  isNewSearch = false;
  show({ chosen: e, onlyChain, onlyMatches: view.onlyMatches && Boolean(!e || e.match || onlyChain) });
  writeAddress(run);
}

export function toggleChain() {
  if (view.chosen ?? view.onlyChain) choose(view.chosen, { onlyChain: view.onlyChain ? null : view.chosen });
}

/** @param {boolean} wall */
export function setOrder(wall) {
  show({ wall }, () => null);
  writeAddress();
}

/** @param {Partial<Pick<View, "query" | "wholeWords" | "onlyMatches">>} change */
export function search(change) {
  isNewSearch ||= !("onlyMatches" in change);
  show(change, () => (view.chosen && view.chosen.match >= scene.matches[0]?.match ? view.chosen : view.query ? scene.matches[0] : null));
  writeAddress("query" in change ? "typing" : undefined);
}

/**
 * Returns the next (1) or previous (-1) event of a list in the chosen order, from where the reader is.
 * @param {LogEvent[]} list
 * @param {1 | -1} direction
 * @param {boolean} wraps
 */
function nextOf(list, direction, wraps) {
  const at = view.chosen?.place ?? (scene.shown[topRow()]?.place ?? 0) - 0.5;
  const next = list[direction > 0 ? countEarlier(list, (e) => e.place <= at) : countEarlier(list, (e) => e.place < at) - 1];
  return next ?? (wraps ? list.at(direction > 0 ? 0 : -1) : undefined);
}

/** @param {1 | -1} direction */
export function stepRow(direction) {
  const next = nextOf(scene.shown, direction, Boolean(view.query) && view.onlyMatches && !view.onlyChain);
  if (next) choose(next, { run: "rows" });
  $("scroller").focus();
}

/**
 * Goes through the matches, the best first. If a chain has none, it leaves the chain.
 * @param {1 | -1} direction
 */
export function stepMatch(direction) {
  const matches = scene.matches.length ? scene.matches : events.filter((e) => e.match).sort((a, b) => b.match - a.match || a.place - b.place);
  const at = matches.findIndex((e) => e === view.chosen), best = matches.filter((e) => e.match === matches[0].match);
  const next = isNewSearch && at !== 0 ? best.at(direction > 0 ? 0 : -1)
    : at >= 0 ? matches.at((at + direction) % matches.length) : nextOf(best, direction, true);
  if (!next) return;
  choose(next, { run: "matches" });
  $("scroller").focus(); // so that the footer's keys are not typed into the search
}

// stepVerdict goes to the next record that the verdict counts.
export function stepVerdict() {
  const next = nextOf(withVerdict("backward"), 1, true) ?? nextOf(withVerdict("undecided"), 1, true);
  if (next) choose(next);
}
