import assert from "node:assert/strict";
import { test } from "node:test";
import { Echo } from "../hence.js";
import { signedAt, stampAt } from "./machine.js";

const [s1, s2, s3, s4] = [1, 2, 3, 4].map(signedAt);

for (const [name, responses, want] of [
  ["nothing before a stamp has arrived", [null, "junk", 7], ""],
  ["the newest", [s1, s2], s2],
  ["the newest, when an older one arrives last", [s3, s1, s2], s3],
  ["only a newer one", [s3, s1, s4], s4],
  ["its age too", [`${s1}~a.7`], `${s1}~a.7`],
  ["unsigned stamps, if no others come", [stampAt(2), stampAt(1)], stampAt(2)],
  ["a signed stamp rather than a newer unsigned one", [stampAt(9), s1], s1],
  ["the signed one still after an unsigned one", [s1, stampAt(9)], s1],
  ["only what a header can hold", [` ${s1}~x\n€\u0085`], `${s1}~x??`],
  ["the newest of a list", [`${s2}, ${s1}`], s2],
]) {
  test(`an echo sends ${name}`, () => {
    const echo = new Echo();
    for (const header of responses) echo.receive(header);
    assert.equal(echo.stamp(), want);
  });
}
