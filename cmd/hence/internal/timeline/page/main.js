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
    const scrollsItself = target === $("record") || target === $("notice-list");
    return scrollsItself ? null : () => stepRow(key === "ArrowDown" ? 1 : -1);
  }
  if (key === "Enter") {
    const isControl = target instanceof Element && target.matches("button, summary");
    return view.query && !isControl ? () => stepMatch(shiftKey ? -1 : 1) : null;
  }
  if (target !== $("search")) return KEYS[key];
  return key === "Escape" && !input("search").value ? () => $("scroller").focus() : null;
}

document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  const action = actionOf(event);
  if (action) {
    event.preventDefault();
    action();
  } else if (view.query && event.target === $("scroller") && /^(\S|Backspace)$/.test(event.key)) {
    $("search").focus(); // a key that the footer does not name goes on editing the search
  }
};

// Choosing a record moves the rows and the panel, so the rest of a double click would hit something else.
let clickChose = false;
const isStray = (/** @type {MouseEvent} */ event) => event.detail > 1 && clickChose;

document.onmousedown = (event) => {
  if (isStray(event)) event.preventDefault();
};

document.onclick = (click) => {
  if (isStray(click)) return;
  const clicked = click.target instanceof Element ? click.target.closest("button, .row") : null;
  const row = clicked?.getAttribute("data-row"), event = clicked?.getAttribute("data-event");
  clickChose = Boolean(row ?? event);
  if (!clicked) return;
  if (click.detail > 0) $("scroller").focus(); // only the keyboard leaves the focus on a button
  if (row) choose(scene.shown[Number(row)]);
  else if (event) choose(events[Number(event)]);
  else BUTTONS[clicked.id]?.();
};

$("search").oninput = () => search({ query: input("search").value.trim() });
$("whole").onchange = () => search({ wholeWords: input("whole").checked });
$("only").onchange = () => search({ onlyMatches: input("only").checked });
$("scroller").onscroll = drawRows;
window.onpopstate = followAddress;

$("notices").toggleAttribute("open", Math.min(innerWidth, innerHeight) > 480); // a phone has no room to spare
drawNotices();
followAddress();
new ResizeObserver(resize).observe($("scroller"));
