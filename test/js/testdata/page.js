// The page of browser_test.go. Its query says where the servers are, and how wrong its clock is.
import { Clock, Echo, wrapFetch } from "/hence.js";

const query = new URLSearchParams(location.search);
const [fast, slow, elsewhere] = ["fast", "slow", "elsewhere"].map((name) => query.get(name));

const trueNow = Date.now;
Date.now = () => trueNow() + Number(query.get("wrongBy"));

const clock = query.has("echo") ? new Echo() : new Clock({ withoutWallClock: true });
const api = wrapFetch(fetch, clock, { origins: [fast, slow, location.origin] });

clock.receive(sessionStorage.getItem("hlc"));
addEventListener("pagehide", () => sessionStorage.setItem("hlc", clock.stamp()));

async function textOf(pending) {
  const response = await pending;
  if (!response.ok) throw new Error(`${response.status}: ${await response.text()}`);
  return response.text();
}

const write = (server, note) => textOf(api(`${server}/notes`, { method: "POST", body: note }));
const read = (server) => textOf(api(`${server}/notes`));
const outcome = (pending) => pending.then((response) => response.text(), (error) => error.name);

// Each step returns strings for the test to look at.
window.steps = {
  async writeAndRead() {
    await write(fast, "a");
    await write(slow, "b");
    const first = await read(slow);
    await write(fast, "c");
    return [first, await read(fast)];
  },

  async writeAfterReload() {
    await write(slow, "d");
    return [await read(slow)];
  },

  // The response to a write arrives after one with a greater stamp, which the gate has waited for.
  async writeOvertaken() {
    const held = textOf(api(`${slow}/notes?hold`, { method: "POST", body: "late" }));
    await textOf(api(`${fast}/seen`));
    const waitedFor = clock.stamp();
    await textOf(fetch(`${fast}/notes`, { headers: { hlc: waitedFor } }));
    await textOf(fetch(`${slow}/release`));
    await held;
    return [await read(fast)];
  },

  async likeFetch() {
    const form = new FormData();
    form.set("note", "a form");
    const opaque = await api(`${fast}/seen`, { mode: "no-cors" });
    return [
      await outcome(api("seen")),
      await outcome(api(new Request(`${fast}/seen`, { method: "POST", body: form }))),
      await outcome(api(`${elsewhere}/seen`)),
      await outcome(api("seen", { mode: "no-cors" })),
      opaque.type,
      await outcome(api(`${fast}/seen`, { signal: AbortSignal.abort() })),
      await outcome(api(`/redirect?to=${fast}/seen`)),
      await outcome(api(`/redirect?to=${elsewhere}/seen`)),
      await outcome(fetch(`/redirect?to=${elsewhere}/seen`)),
    ];
  },
};
