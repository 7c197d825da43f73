import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { Clock, Echo, wrapFetch } from "../hence.js";
import { HOUR, MINUTE, signedAt, stampAt } from "./machine.js";

/** Starts a server that answers with the request that it saw, and with the given stamp. */
async function serve(t, stamp) {
  const server = createServer(async (request, response) => {
    const [path, to] = request.url.split("?to=");
    const { hlc, ...headers } = request.headers;
    const body = await text(request);
    if (path === "/redirect") response.writeHead(307, { location: to });
    else response.writeHead(200, { hlc: stamp, seen: hlc ?? "none" });
    response.write(JSON.stringify({ method: request.method, path, headers, body }));
    if (path !== "/endless") response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const post = { method: "POST", body: "order", headers: { a: "1" } };

/** Arguments for fetch, made afresh for each call. */
const calls = {
  "a string": (url) => [url],
  "a URL": (url) => [new URL(url)],
  "a null init": (url) => [url, null],
  "frozen headers": (url) => [url, Object.freeze({ headers: Object.freeze({ a: "1", HLC: "earlier" }) })],
  "pairs": (url) => [url, { headers: [["a", "1"], ["a", "2"]] }],
  "an iterator": (url) => [url, { headers: new Map([["a", "1"]]).entries() }],
  "Headers": (url) => [url, { headers: new Headers({ a: "1" }) }],
  "a form": (url) => [url, { method: "PUT", body: new URLSearchParams({ a: "1" }) }],
  "a stream": (url) => [url, { method: "POST", body: new Blob(["order"]).stream(), duplex: "half" }],
  "a Request": (url) => [new Request(url, post)],
  "a Request with a referrer": (url) => [new Request(url, { referrer: `${url}/from`, referrerPolicy: "unsafe-url" })],
  "a Request whose referrer init resets": (url) => [new Request(url, { referrer: `${url}/from` }), { method: "PUT" }],
  "a Request and other headers": (url) => [new Request(url, post), { headers: { b: "2" } }],
  "a Request as init": (url) => [url, new Request(url, post)],
  "an init that inherits": (url) => [url, Object.create(post)],
  "a redirect with a body": (url) => [`${url}/redirect?to=/there`, post],
  "a redirect of a Request": (url) => [new Request(`${url}/redirect?to=/there`, post)],
};

const failures = {
  "a bad URL": () => ["/relative"],
  "no URL": () => [null],
  "a bad header": (url) => [url, { headers: { "a b": "1" } }],
  "null headers": (url) => [url, { headers: null }],
  "a GET with a body": (url) => [url, { body: "order" }],
  "a forbidden redirect": (url) => [`${url}/redirect?to=/there`, { redirect: "error" }],
  "an aborted signal": (url) => [url, { signal: AbortSignal.abort() }],
  "an aborted Request": (url) => [new Request(url, { signal: AbortSignal.abort() })],
};

test("a wrapped fetch does what a bare one does", async (t) => {
  const origin = await serve(t, stampAt(Date.now()));
  const wrapped = wrapFetch(fetch, new Clock(), { origins: [origin] });
  for (const [name, args] of Object.entries(calls)) {
    await t.test(name, async () => {
      const [want, got] = [await fetch(...args(origin)), await wrapped(...args(origin))];
      assert.deepEqual([got.url, got.redirected, await got.json()], [want.url, want.redirected, await want.json()]);
      assert.match(got.headers.get("seen"), /^\S{47}$/);
    });
  }
  for (const [name, args] of Object.entries(failures)) {
    await t.test(name, async () => {
      const want = await fetch(...args(origin)).then(assert.fail, (error) => error);
      await assert.rejects(wrapped(...args(origin)), { name: want.name, message: want.message });
    });
  }
});

test("the caller's objects stay as they were", async (t) => {
  const origin = await serve(t, "");
  const wrapped = wrapFetch(fetch, new Clock(), { origins: [origin] });
  const [headers, request] = [new Headers({ hlc: "mine" }), new Request(origin)];
  await wrapped(origin, { headers });
  await wrapped(request);
  assert.deepEqual([[...headers], [...request.headers]], [[["hlc", "mine"]], []]);
});

test("a response is received before its body ends, and can be aborted", async (t) => {
  const ahead = stampAt(Date.now() + 10 * MINUTE);
  const origin = await serve(t, ahead);
  const [clock, controller] = [new Clock(), new AbortController()];
  const response = await wrapFetch(fetch, clock, { origins: [`${origin}/`] })(`${origin}/endless`, { signal: controller.signal });
  assert.ok(clock.now() > ahead);
  const body = response.text();
  controller.abort();
  await assert.rejects(body, { name: "AbortError" });
});

test("another origin is not stamped, and not believed even after a redirect", async (t) => {
  const ahead = stampAt(Date.now() + 10 * MINUTE);
  const [ours, other] = [await serve(t, ""), await serve(t, ahead)];
  const clock = new Clock();
  const wrapped = wrapFetch(fetch, clock, { origins: [ours] });
  assert.equal((await wrapped(other)).headers.get("seen"), "none");
  assert.equal((await wrapped(`${ours}/redirect?to=${other}`)).headers.get("hlc"), ahead);
  assert.ok(clock.now() < ahead);
});

test("requests at once get a stamp each", async (t) => {
  const origin = await serve(t, stampAt(Date.now()));
  const wrapped = wrapFetch(fetch, new Clock(), { origins: [origin] });
  const seen = (await Promise.all(Array.from({ length: 50 }, () => wrapped(origin)))).map((r) => r.headers.get("seen"));
  assert.deepEqual(seen, [...new Set(seen)].sort());
});

test("an echo sends no header until it has one", async (t) => {
  const origin = await serve(t, signedAt(1));
  const wrapped = wrapFetch(fetch, new Echo(), { origins: [origin] });
  assert.equal((await wrapped(origin)).headers.get("seen"), "none");
  assert.equal((await wrapped(origin)).headers.get("seen"), signedAt(1));
});

test("a refused stamp costs no response, and is told once", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const origin = await serve(t, stampAt(Date.now() + HOUR));
  const wrapped = wrapFetch(fetch, new Clock(), { origins: [origin] });
  assert.ok((await wrapped(origin)).ok && (await wrapped(origin)).ok);
  assert.equal(warn.mock.callCount(), 1);
  assert.match(warn.mock.calls[0].arguments[0], /withoutWallClock/);
});

test("a mistake in the origins is an error", () => {
  for (const origins of [undefined, "https://a.test", ["a.test"], ["localhost:8080"], ["https://a.test/v1"], ["https://*.a.test"], ["https://a b"], [null]]) {
    assert.throws(() => wrapFetch(fetch, new Clock(), { origins }), /no path or wildcard/);
  }
});

test("the fetch beneath gets headers of the kind that was given", async () => {
  const origin = "https://api.example.com";
  const echo = new Echo();
  const hlc = stampAt(Date.now());
  echo.receive(hlc);
  const passedOn = async (...args) => {
    let headers;
    await wrapFetch(async (_, init) => ((headers = init.headers), new Response()), echo, { origins: [origin] })(...args);
    return headers;
  };
  assert.deepEqual(await passedOn(origin), { hlc });
  assert.deepEqual(await passedOn(origin, { headers: { "Content-Type": "a/b", HLC: "earlier" } }), { "Content-Type": "a/b", hlc });
  assert.deepEqual(await passedOn(origin, { headers: [["a", "1"], ["Hlc", "earlier"], ["a", "2"]] }), [["a", "1"], ["a", "2"], ["hlc", hlc]]);
  assert.deepEqual(await passedOn(new Request(origin, post)), { a: "1", "content-type": "text/plain;charset=UTF-8", hlc });
  const headers = await passedOn(origin, { headers: new Headers({ a: "1" }) });
  assert.deepEqual([headers instanceof Headers, ...headers], [true, ["a", "1"], ["hlc", hlc]]);
});
