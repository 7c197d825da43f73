import assert from "node:assert/strict";
import { test } from "node:test";
import { Clock, parse } from "../hence.js";
import { HOUR, MINUTE, START, machine, millisecondsOf, stampAt } from "./machine.js";

test("the counter is exact, and carries", (t) => {
  machine(t);
  const clock = new Clock();
  for (let i = 0n; i < 2500n; i++) {
    assert.equal(parse(clock.now()).unixNano, BigInt(START) * 1_000_000n + i);
  }
});

test("timestamps rise and stay well formed, whatever the machine's clocks do", (t) => {
  const time = machine(t);
  for (const withoutWallClock of [false, true]) {
    const clock = new Clock({ withoutWallClock });
    let before = clock.receive(stampAt(START + MINUTE)).local;
    for (const wall of [START - HOUR, -1, 0, START + 0.25, START + HOUR, START, 8.64e15, START]) {
      for (const monotonic of [0.1 + 0.2, 5000, 0]) {
        Object.assign(time, { wall, monotonic });
        const { timestamp } = parse(clock.stamp());
        assert.ok(timestamp > before, `${timestamp} after ${before}`);
        before = timestamp;
      }
    }
  }
});

test("each clock has its own node", () => {
  assert.equal(new Set(Array.from({ length: 100 }, () => parse(new Clock().now()).node)).size, 100);
  assert.throws(() => new Clock({ node: "web-1" }), /16 hex digits/);
});

test("receive takes the greatest good stamp, and tells of a bad one", (t) => {
  machine(t);
  const { remote, local, error } = new Clock().receive([`${stampAt(START + 1)}, ${stampAt(START + HOUR)}`, stampAt(START + 2), stampAt(START)]);
  assert.equal(remote, stampAt(START + 2));
  assert.ok(local > remote);
  assert.equal(error.code, "too-far-ahead");
});

test("a missing header is no error, and garbage does not throw", (t) => {
  machine(t);
  const clock = new Clock();
  for (const header of [undefined, null, "", " , ", [], [null]]) {
    assert.equal(clock.receive(header).error, undefined);
  }
  const unprintable = { toString: () => assert.fail("converted") };
  const large = ["x".repeat(1e7), ",".repeat(1e7), " ".repeat(1e7), new Array(2 ** 32 - 1)];
  for (const header of [0, NaN, 1n, true, Symbol(), {}, Object.create(null), unprintable, () => {}, [[]], [1], new Uint8Array(47), "\ud800", ...large]) {
    const { remote, local, error } = clock.receive(header);
    assert.deepEqual([remote, millisecondsOf(local), error.code], [undefined, START, "malformed"]);
  }
});

test("update follows a timestamp, or throws and leaves the clock alone", (t) => {
  machine(t);
  const clock = new Clock();
  assert.throws(() => clock.update(stampAt(START + 16 * MINUTE)), { code: "too-far-ahead" });
  assert.throws(() => clock.update(START), { code: "malformed", message: /of type number/ });
  assert.equal(parse(clock.now()).unixNano, BigInt(START) * 1_000_000n);
  const ahead = clock.update(stampAt(START + MINUTE));
  assert.ok(ahead > stampAt(START + MINUTE));
  assert.ok(new Clock().update(ahead) > ahead);
});

test("witness follows a stored timestamp, and sheds its lead at once", (t) => {
  const time = machine(t);
  const clock = new Clock();
  assert.throws(() => clock.witness(stampAt(START + 16 * MINUTE)), { code: "too-far-ahead" });
  assert.ok(clock.witness(stampAt(START + MINUTE)) > stampAt(START + MINUTE));
  time.pass(2 * MINUTE);
  assert.equal(parse(clock.stamp()).age, 9999);
  time.pass(2 * MINUTE);
  assert.equal(parse(clock.stamp()).unixNano, BigInt(START + 4 * MINUTE) * 1_000_000n);
});

test("without a wall clock it starts in 1970, and follows even a server that is hours ahead", (t) => {
  machine(t);
  const clock = new Clock({ withoutWallClock: true });
  assert.match(clock.stamp(), /^1970-.*~a\.9999$/);
  clock.receive(stampAt(START + 5 * HOUR));
  assert.equal(new Clock().receive(clock.stamp()).error?.code, "too-far-ahead");
});

test("a laptop that is wrong and sleeps takes the servers' time, and never leads it", (t) => {
  const time = machine(t);
  for (const wrongBy of [-5 * HOUR, 10 * MINUTE, 5 * HOUR]) {
    let truth = START;
    time.wall = truth + wrongBy;
    const clock = new Clock({ withoutWallClock: true });
    for (const [awake, asleep] of [[0, 0], [1000, 0], [0, 9 * HOUR], [24 * HOUR, 0], [MINUTE, MINUTE]]) {
      truth += awake + asleep;
      time.wall += awake + asleep;
      time.monotonic += awake * 1.0005; // a poor crystal
      assert.ok(millisecondsOf(clock.stamp()) <= truth);
      const { local, error } = clock.receive(stampAt(truth));
      assert.deepEqual([millisecondsOf(local), error], [truth, undefined]);
    }
  }
});

test("a saved stamp carries the order over a reload", (t) => {
  machine(t);
  const before = new Clock({ withoutWallClock: true });
  const { local } = before.receive(stampAt(START));
  const after = new Clock({ withoutWallClock: true });
  after.receive(before.stamp());
  assert.ok(after.now() > local);
});
