// Wall order, and what the logged wall times can and cannot prove.
import { countEarlier, events, microsOf, nodeOf } from "./data.js";
import { isoTime } from "./format.js";
/** @import { LogEvent, Reading, Verdict } from "./data.js" */

/** @param {LogEvent[]} list */
function groupByNode(list) {
  /** @type {Map<string, LogEvent[]>} */
  const groups = new Map();
  for (const e of list) if (!groups.get(nodeOf(e.stamp))?.push(e)) groups.set(nodeOf(e.stamp), [e]);
  return groups;
}

/**
 * Returns a node's records on either side of one of its stamps, and the nearer of the two.
 * @param {LogEvent[]} own
 * @param {string} stamp
 */
function neighbours(own, stamp) {
  const at = microsOf(stamp), n = countEarlier(own, (e) => e.stamp <= stamp);
  const before = own[n - 1], after = own[n];
  return { before, after, nearest: !after || (before && at - before.micros <= after.micros - at) ? before : after };
}

/**
 * Works out what a node's wall clock showed at one of its stamps, from its nearest record that says.
 * @param {LogEvent[] | undefined} timed The node's records that have a wall time.
 * @param {string} stamp
 * @returns {{wallKey: number, reading?: Reading}}
 */
function estimate(timed, stamp) {
  if (!timed) return { wallKey: microsOf(stamp) };
  const { before, after, nearest } = neighbours(timed, stamp);
  const carry = (/** @type {(e: LogEvent) => number | undefined} */ time) => {
    const carried = Number(time(nearest)) + microsOf(stamp) - nearest.micros;
    return Math.max(before ? Number(time(before)) : -Infinity, Math.min(carried, after ? Number(time(after)) - 0.5 : Infinity));
  };
  return { wallKey: carry((e) => e.wallKey), reading: { from: carry((e) => e.reading?.from), to: carry((e) => e.reading?.to) } };
}

function placeByWall() {
  for (const e of events) {
    if (!e.wall) continue;
    // A logger cuts a time short. Within what it has cut off, the stamp decides the order.
    e.reading = { from: e.wall, to: e.wall + (e.precision ?? 1) - 1 };
    e.wallKey = Math.min(Math.max(e.micros, e.reading.from), e.reading.to);
  }
  const all = groupByNode(events), timed = groupByNode(events.filter((e) => e.wall));
  for (const e of events) {
    if (!e.wall) e.wallKey = estimate(timed.get(nodeOf(e.stamp)), e.stamp).wallKey;
    const own = e.cause && !e.sender && all.get(nodeOf(e.cause));
    if (!e.cause || !own) continue;
    e.sending = { lane: neighbours(own, e.cause).nearest.lane, ...estimate(timed.get(nodeOf(e.cause)), e.cause), place: 0, row: 0 };
  }
  return [...events].sort((a, b) => a.wallKey - b.wallKey);
}

export const isWholeSeconds = (/** @type {LogEvent} */ e) => e.precision === 1e6;

export const byWall = placeByWall();

/**
 * Says whether the wall clocks put a record after its cause.
 * @param {LogEvent} e
 * @returns {Verdict}
 */
export function wallVerdict(e) {
  const origin = e.sender ?? e.sending;
  if (!origin?.reading || !e.reading) return "undecided";
  return origin.reading.from > e.reading.to ? "backward" : origin.reading.to <= e.reading.from ? "forward" : "undecided";
}

/**
 * Returns a record's wall time, with no fraction if it logged none, or "".
 * @param {LogEvent} e
 */
export function wallTime(e) {
  return !e.wall ? "" : isWholeSeconds(e) ? isoTime(e.wall).slice(0, 19) + "Z" : isoTime(e.wall);
}
