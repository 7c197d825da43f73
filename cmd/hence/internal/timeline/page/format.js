// Words for numbers and times.

export const number = (/** @type {number} */ n) => n.toLocaleString("en");
export const count = (/** @type {number} */ n, /** @type {string} */ noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {number} micros */
export function isoTime(micros) {
  return new Date(Math.floor(micros / 1000)).toISOString().slice(0, 23) + String(micros % 1000).padStart(3, "0") + "Z";
}

/** @param {number} micros */
export function duration(micros) {
  const n = Math.abs(micros);
  return n < 1e3 ? `${n} µs` : n < 1e6 ? `${+(n / 1e3).toFixed(1)} ms` : `${+(n / 1e6).toFixed(3)} s`;
}
