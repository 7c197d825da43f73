export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const START = Date.parse("2026-12-21T10:15:00Z");

/** Replaces the machine's two clocks for the length of a test. */
export function machine(t) {
  const time = {
    wall: START,
    monotonic: 0,
    pass(ms) {
      time.wall += ms;
      time.monotonic += ms;
    },
  };
  t.mock.method(Date, "now", () => time.wall);
  t.mock.method(performance, "now", () => time.monotonic);
  return time;
}

/** Returns what a peer stamps when its wall clock reads ms. */
export const stampAt = (ms) => `${new Date(ms).toISOString().slice(0, 23)}000000Z-00000000000000b2`;

/** Returns a stamp with a signature of the right shape. */
export const signedAt = (ms) => `${stampAt(ms)}~s.fa0cde5e.${"5".repeat(32)}`;

export const millisecondsOf = (stamp) => Date.parse(`${stamp.slice(0, 23)}Z`);
