// Draws the controls, the counts and the verdict, and says what limits them.
import { events, notices, preambles } from "./data.js";
import { $, having, input, say } from "./dom.js";
import { count, number } from "./format.js";
import { MATCH, holdsMatch } from "./search.js";
import { scene, view, withVerdict } from "./view.js";

// judge gives the verdict and its colour. It is green only if nothing went unjudged.
function judge() {
  const backward = withVerdict("backward").length, undecided = withVerdict("undecided").length;
  if (backward) return [`${count(backward, "effect")} before ${backward === 1 ? "its cause" : "their causes"}`, "bad"];
  if (undecided) return [`${count(undecided, "effect")} cannot be judged`, "undecided"];
  if (!withVerdict("forward").length) return ["No cause to compare", "undecided"];
  return notices.length ? ["None out of order here, but see the notices", "undecided"] : ["Every effect follows its cause", "good"];
}

function drawVerdict() {
  const [textContent, className] = judge(), leads = withVerdict("backward").length + withVerdict("undecided").length > 0;
  Object.assign($("verdict"), { textContent, className, disabled: !leads, title: leads ? "Go to the next one" : "" });
}

function drawMatches() {
  const { matches } = scene, at = matches.findIndex((e) => e === view.chosen) + 1;
  $("matches").textContent = !view.query ? "" : at ? `${number(at)} of ${number(matches.length)}` : `${number(matches.length)} found`;
  const whole = matches.filter((e) => e.match > MATCH.part).length;
  const outside = view.query ? events.filter((e) => e.match).length - matches.length : 0;
  say("more-matches", [
    whole > 0 && whole < matches.length && `${number(whole)} whole first`,
    outside > 0 && `${number(outside)} outside this chain`,
    preambles.some(({ text }) => holdsMatch(text)) && "found in the notices",
  ].filter(Boolean).map((words) => `· ${words}`).join(" "));
}

// wallCaveats says what wall order does not know.
function wallCaveats() {
  const missing = scene.scope.filter((e) => !e.wall).length, zoneless = scene.scope.filter((e) => e.zoneless).length;
  const close = withVerdict("undecided").filter((e) => e.reading && (e.sender ?? e.sending)?.reading).length;
  const unsent = withVerdict("undecided").filter((e) => !e.sender && !e.sending).length;
  return [
    unsent > 0 && `The sender has no record on this page for ${count(unsent, "effect")}.`,
    missing > 0 && `No wall time in ${count(missing, "record")}: hollow dots are placed by their stamps, and not judged.`,
    close > 0 && `The logged times are too coarse to judge ${count(close, "effect")}.`,
    zoneless > 0 && `A time without a zone is read as UTC, in ${count(zoneless, "record")}.`,
  ].filter(Boolean).join(" ");
}

export function drawHeader() {
  having($("true-order"), { "aria-pressed": !view.wall });
  having($("wall-order"), { "aria-pressed": view.wall });
  if (input("search").value.trim() !== view.query) input("search").value = view.query;
  input("whole").checked = view.wholeWords;
  Object.assign(input("only"), { checked: view.onlyMatches, disabled: Boolean(view.onlyChain) });
  $("summary").textContent = `${count(scene.scope.length, "record")} · ${count(scene.lanes.length, "lane")}`;
  $("chain-view").hidden = !view.onlyChain;
  say("caveats", view.wall ? wallCaveats() : "");
  drawMatches();
  drawVerdict();
}
