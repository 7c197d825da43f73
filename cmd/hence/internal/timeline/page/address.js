// Keeps the view in the address, after the #, which is all that a page from file:// may change.
import { chainOf } from "./chain.js";
import { countEarlier, events } from "./data.js";
import { view } from "./view.js";
/** @import { LogEvent } from "./data.js" */
/** @import { View } from "./view.js" */

// Browsers ignore a page that changes its address 100 times in ten seconds, as a held key would.
const MOST_WRITES = 60, WRITE_WINDOW = 10_000, PAUSE = 300;

let recentWrites = 0, delayedWrite = 0;
/** @type {string | undefined} */
let lastRun;

const firstWith = (/** @type {string} */ stamp) => countEarlier(events, (e) => e.stamp < stamp);

/**
 * Names a record by its stamp, so that a link outlives a new drawing of more logs.
 * The second record with one stamp is STAMP.2.
 * @param {LogEvent} e
 */
function referenceTo(e) {
  const nth = e.index - firstWith(e.stamp) + 1;
  return nth > 1 ? `${e.stamp}.${nth}` : e.stamp;
}

/** @param {string | null} reference */
function recordAt(reference) {
  const [, stamp = "", nth = 1] = reference?.match(/^(.*?)(?:\.(\d+))?$/) ?? [];
  const first = firstWith(stamp);
  return [events[first + Number(nth) - 1], events[first]].find((e) => e?.stamp === stamp) ?? null;
}

/**
 * Returns the view that the address asks for, and any record that it names and the page lacks.
 * @returns {{asked: View, missing: string | null}}
 */
export function readAddress() {
  clearTimeout(delayedWrite);
  lastRun = undefined;
  const asked = new URLSearchParams(location.hash.slice(1));
  const chosen = recordAt(asked.get("record")), start = recordAt(asked.get("chain"));
  return {
    asked: {
      chosen,
      wall: asked.get("order") === "wall",
      query: asked.get("search")?.trim() ?? "",
      wholeWords: asked.get("words") === "whole",
      onlyMatches: asked.get("only") === "matches",
      onlyChain: !asked.has("chain") ? null : start && (!chosen || chainOf(start).has(chosen)) ? start : chosen,
    },
    missing: chosen ? null : asked.get("record"),
  };
}

/**
 * Writes the view into the address, as a step that Back undoes.
 * @param {string} [run] Changes of one run, such as the letters of a search, are one step together.
 */
export function writeAddress(run) {
  const parts = {
    record: view.chosen && referenceTo(view.chosen),
    order: view.wall && "wall",
    search: view.query,
    words: view.wholeWords && "whole",
    only: view.onlyMatches && "matches",
    chain: view.onlyChain && referenceTo(view.onlyChain),
  };
  const given = Object.entries(parts).flatMap(([name, value]) => (value ? [[name, value]] : []));
  const hash = String(new URLSearchParams(given)).replaceAll("%3A", ":");
  const write = () => {
    if (hash === location.hash.slice(1)) return;
    history[run && run === lastRun ? "replaceState" : "pushState"](null, "", "#" + hash);
    lastRun = run;
    recentWrites++;
    setTimeout(() => recentWrites--, WRITE_WINDOW);
  };
  clearTimeout(delayedWrite);
  if (run && recentWrites >= MOST_WRITES) delayedWrite = setTimeout(write, PAUSE);
  else write();
}
