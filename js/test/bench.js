// Prints the CPU time of each call, and its ratio to making a Date and writing it out:
//
//   node js/test/bench.js
import { Clock, Echo, parse, wrapFetch } from "../hence.js";

const CALLS = 100_000;

async function nanosecondsOf(call) {
  let start;
  for (let i = -CALLS / 5; i < CALLS; i++) {
    if (i === 0) start = process.cpuUsage(); // the calls before it warm the compiler up
    const result = call();
    if (result instanceof Promise) await result;
  }
  const { user, system } = process.cpuUsage(start);
  return ((user + system) * 1000) / CALLS;
}

const [clock, echo, stamp] = [new Clock({ withoutWallClock: true }), new Echo(), new Clock().stamp()];
const response = { url: "https://api.example.com/notes", headers: new Headers({ hlc: stamp }) };
const wrapped = wrapFetch(async () => response, clock, { origins: ["https://api.example.com"] });

const floor = await nanosecondsOf(() => new Date().toISOString());
for (const [name, call] of Object.entries({
  parse: () => parse(stamp),
  receive: () => clock.receive(stamp),
  stamp: () => clock.stamp(),
  "Echo's receive": () => echo.receive(stamp),
  "wrapFetch, around a stub": () => wrapped(response.url, { method: "POST" }),
})) {
  const ns = await nanosecondsOf(call);
  console.log(`${name.padEnd(26)}${ns.toFixed(0).padStart(7)} ns${(ns / floor).toFixed(1).padStart(7)}`);
}
