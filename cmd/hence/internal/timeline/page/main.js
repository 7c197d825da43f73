// The page's script starts here: it ties the keys and the mouse to the actions.
// script.go joins this module and all that it imports into one script.
import { choose, followAddress, resize, search, setOrder, stepMatch, stepRow, stepVerdict, toggleChain } from "./actions.js";
import { events } from "./data.js";
import { $, input } from "./dom.js";
import { drawRows } from "./list.js";
import { drawNotices } from "./notices.js";
import { copy } from "./panel.js";
import { scene, view } from "./view.js";

/**
 * The footer of page.html names these keys.
 * @type {Record<string, () => unknown>}
 */
const KEYS = {
  "/": () => input("search").select(),
  o: () => setOrder(!view.wall),
  c: toggleChain,
  y: () => view.chosen && copy("stamp"),
  Escape: () => choose(null),
};

/** @type {Record<string, () => unknown>} */
const BUTTONS = {
  "true-order": () => setOrder(false),
  "wall-order": () => setOrder(true),
  verdict: stepVerdict,
  "only-chain": toggleChain,
  "leave-chain": toggleChain,
  "copy-stamp": () => copy("stamp"),
  "copy-cause": () => copy("cause"),
  close: () => choose(null),
};

/**
 * Returns what a key does where the focus is, unless the browser should have it.
 * @param {KeyboardEvent} event
 */
function actionOf({ key, shiftKey, target }) {
  if (key === "ArrowDown" || key === "ArrowUp") {
    const scrollsItself = target instanceof Element && target.closest("#record, #notice-list");
    return scrollsItself ? null : () => stepRow(key === "ArrowDown" ? 1 : -1);
  }
  if (target !== $("search")) return KEYS[key];
  if (key === "Enter") return () => stepMatch(shiftKey ? -1 : 1);
  return key === "Escape" && !input("search").value ? () => $("scroller").focus() : null;
}

document.onkeydown = (event) => {
  const action = event.ctrlKey || event.metaKey || event.altKey || event.isComposing ? null : actionOf(event);
  if (!action) return;
  event.preventDefault();
  action();
};

document.onclick = ({ target }) => {
  const clicked = target instanceof Element && target.closest("button, .row");
  if (!(clicked instanceof HTMLElement)) return;
  const { row, event } = clicked.dataset;
  if (row) choose(scene.shown[Number(row)]);
  else if (event) choose(events[Number(event)]);
  else BUTTONS[clicked.id]?.();
};

$("search").oninput = () => search({ query: input("search").value.trim() });
$("only").onchange = () => search({ onlyMatches: input("only").checked });
$("scroller").onscroll = drawRows;
window.onpopstate = followAddress;

$("notices").toggleAttribute("open", Math.min(innerWidth, innerHeight) > 480); // a phone has no room to spare
drawNotices();
followAddress();
new ResizeObserver(resize).observe($("scroller"));
