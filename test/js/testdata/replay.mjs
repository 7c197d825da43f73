// Reads runs of events as JSON, gives each run to a new clock, and prints what the clocks returned.
import { json } from "node:stream/consumers";
import { Clock } from "../../../js/hence.js";

function orCode(call) {
  try {
    return call();
  } catch (error) {
    return error.code;
  }
}

const calls = {
  now: (clock) => clock.now(),
  stamp: (clock) => clock.stamp(),
  receive(clock, values) {
    const { remote, local, error } = clock.receive(values);
    return `${remote ?? "none"} ${local} ${error?.code ?? "ok"}`;
  },
  update: (clock, [timestamp]) => orCode(() => clock.update(timestamp)),
  witness: (clock, [timestamp]) => orCode(() => clock.witness(timestamp)),
};

const runs = await json(process.stdin);
const results = runs.map(({ options, events }) => {
  performance.now = () => 0;
  const clock = new Clock(options);
  return events.map(({ wallMilli, elapsedMicro, call, values }) => {
    Date.now = () => wallMilli;
    performance.now = () => elapsedMicro / 1000;
    return calls[call](clock, values);
  });
});
console.log(JSON.stringify(results));
