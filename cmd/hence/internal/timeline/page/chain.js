// Finds the records of one request, by the rules of package chain.
import { events } from "./data.js";
/** @import { LogEvent } from "./data.js" */

/** @param {LogEvent} start */
export function chainOf(start) {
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
