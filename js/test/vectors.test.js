import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Clock, parse } from "../hence.js";
import { machine } from "./machine.js";

const load = (name) => JSON.parse(readFileSync(new URL(`../../hlc/testdata/${name}`, import.meta.url), "utf8"));
const wire = load("wire-vectors.json");
const ages = load("age-vectors.json");

test("valid stamps are read", () => {
  for (const vector of wire.valid) {
    const want = { timestamp: vector.text, unixNano: BigInt(vector.unix_nano), node: vector.node_hex, age: 0 };
    assert.deepEqual(parse(vector.text), want);
    assert.deepEqual(parse(vector.signed), want);
  }
});

test("a clock counts its way to each valid stamp", (t) => {
  const time = machine(t);
  for (const vector of wire.valid) {
    time.wall = Number(BigInt(vector.unix_nano) / 1_000_000n);
    const clock = new Clock({ node: vector.node_hex });
    let issued = vector.counter === 0 ? clock.stamp() : clock.update(`${vector.text.slice(0, 26)}000Z-0000000000000000`);
    for (let counter = 1; counter < vector.counter; counter++) issued = clock.stamp();
    assert.equal(issued, vector.text);
  }
});

test("other spellings are the same timestamp", () => {
  for (const stamp of wire.same_as.stamps) {
    assert.equal(new Clock({ withoutWallClock: true }).receive(stamp).remote, wire.same_as.text);
  }
});

test("malformed stamps are refused", () => {
  for (const stamp of wire.malformed) {
    const { remote, error } = new Clock({ withoutWallClock: true }).receive(stamp);
    assert.deepEqual([remote, error?.code], [undefined, "malformed"], stamp);
    assert.throws(() => parse(stamp), { code: "malformed" });
  }
});

test("ages are read", () => {
  for (const { stamp, age } of ages.read) {
    assert.deepEqual([parse(stamp).timestamp, parse(stamp).age], [ages.text, age], stamp);
  }
});

test("ages are written", (t) => {
  const time = machine(t);
  for (const { age_ms, plain } of ages.written) {
    const clock = new Clock({ withoutWallClock: true });
    clock.receive(ages.text);
    time.pass(age_ms);
    assert.equal(clock.stamp().slice(47), plain.slice(47));
  }
});
