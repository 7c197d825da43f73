// A user's program. scripts/js.sh compiles and runs it against the packed package.
import { Clock, Echo, parse, wrapFetch, type Receipt, type Timestamp } from "@hence/hence";

const clock = new Clock({ withoutWallClock: true });
const sent: Timestamp = new Clock().now();
const receipt: Receipt = clock.receive(new Headers({ hlc: sent }).get("hlc"));
const unixNano: bigint = parse(clock.update(receipt.local)).unixNano;
if (receipt.error?.code === "malformed" || unixNano <= parse(sent).unixNano) throw new Error("out of order");

const base: typeof fetch = async () => new Response("", { headers: { hlc: sent } });
const echo = new Echo();
await wrapFetch(base, echo, { origins: ["https://api.example.com"] })("https://api.example.com/orders");
if (echo.stamp() !== sent) throw new Error("no echo");

// @ts-expect-error A number cannot hold a timestamp.
export const mistake = () => clock.update(Date.now());
