// Draws the lanes, the dots and the arrows beside the rows.
import { $, classes, having, inLane, shape } from "./dom.js";
import { layout } from "./layout.js";
import { isDim, isOutside, scene, view } from "./view.js";
/** @import { LogEvent } from "./data.js" */

export const OVERSCAN = 30; // rows that are drawn beyond each end of the viewport
const MOST_ARROWS = 50;
const LEAST_RAILED_LANE = 5; // pixels; closer rails are a blur

const laneX = (/** @type {number} */ lane) => layout.laneX.get(lane) ?? 0;
const dotRadius = () => Math.min(Math.max(layout.laneWidth / 2.5, 4), 5.5);

/**
 * Returns where the arrow to e starts, if that is in the list.
 * @param {LogEvent} e
 */
function originOf(e) {
  if (e.sender) return e.sender.row >= 0 ? e.sender : undefined;
  return e.sending && layout.laneX.has(e.sending.lane) ? e.sending : undefined;
}

/**
 * Skewed clocks stretch thousands of arrows over many screens. Such an arrow
 * shows only as a stub at each end, until its chain is chosen.
 * @param {LogEvent} e
 */
function isFar(e) {
  return Math.abs(e.row - (originOf(e) ?? e).row) > OVERSCAN && !(scene.chain.has(e) && scene.chain.size <= MOST_ARROWS) &&
    e !== view.chosen && e.sender !== view.chosen;
}

/**
 * Draws the arrow that ends at e.
 * @param {LogEvent} e
 * @param {(row: number) => number} y A row's place in the graph.
 * @param {LogEvent} near The end of the arrow that is being drawn.
 */
function drawArrow(e, y, near) {
  const from = originOf(e), far = isFar(e), fromLane = from && from === e.sending;
  const stub = Math.min(Math.max(layout.laneWidth * 0.8, 20), 40);
  let x2 = laneX(e.lane), y2 = y(e.row);
  let x1 = from ? laneX(from.lane) : x2 + (x2 < stub ? stub : -stub), y1 = from ? y(from.row) : y2;
  if (far) {
    const dx = x2 < x1 ? -stub : stub, dy = Math.sign(y2 - y1) * layout.row * 0.7;
    if (near === e) [x1, y1] = [x2 - dx, y2 - dy];
    else [x2, y2] = [x1 + dx, y1 + dy];
  }
  const side = x1 < x2 ? -1 : 1; // the side of the dot at which the arrow arrives
  const tip = x2 + side * (dotRadius() + 0.5), end = tip + side * 7;
  const bend = x1 === x2 ? x1 + Math.min(stub, 30) : (x1 + end) / 2;
  const verdict = e.hasArrow && e.verdict; // a chosen record shows its own arrow too, which is not counted
  const flags = {
    arrow: true, backward: verdict === "backward", undecided: verdict === "undecided", unknown: !from, "from-lane": fromLane, far,
    chosen: e === view.chosen || from === view.chosen, dim: isDim(e) && isDim(e.sender ?? e), outside: isOutside(e),
  };
  return inLane(shape("g", { class: classes(flags) },
    shape("path", { class: "shaft", d: `M${x1} ${y1}C${bend} ${y1} ${bend} ${y2} ${end} ${y2}` }),
    shape("path", { class: "tip", d: `M${tip} ${y2}L${end} ${y2 - 4}V${y2 + 4}Z` }),
    ...(fromLane && !far ? [shape("path", { class: "tick", d: `M${x1 - 5} ${y1}h10` })] : [])), (from ?? e).lane);
}

/**
 * @param {LogEvent[]} rows
 * @param {number} first The number of the first of them.
 */
export function drawGraph(rows, first) {
  const height = rows.length * layout.row, y = (/** @type {number} */ row) => (row - first + 0.5) * layout.row;
  const isDrawn = (/** @type {LogEvent} */ e) => e.row >= first && e.row < first + rows.length;
  const arrows = [];
  for (const e of rows) {
    if (e.hasArrow || (e.cause && e === view.chosen)) arrows.push(drawArrow(e, y, e));
    const leaving = e.effects.filter((to) => to.hasArrow && (!isDrawn(to) || isFar(to)));
    arrows.push(...leaving.slice(0, MOST_ARROWS).map((to) => drawArrow(to, y, e)));
  }
  const railed = layout.laneWidth < LEAST_RAILED_LANE ? [] : scene.lanes;
  const rails = railed.map((lane) => inLane(shape("path", { class: "rail", d: `M${laneX(lane)} 0V${height}` }), lane));
  const dots = rows.map((e) => {
    const flags = { dot: true, chosen: e === view.chosen, dim: isDim(e), outside: isOutside(e), hollow: view.wall && !e.wall };
    return inLane(shape("circle", { class: classes(flags), cx: laneX(e.lane), cy: y(e.row), r: dotRadius() }), e.lane);
  });
  $("graph").style.top = first * layout.row + "px";
  having($("graph"), { width: layout.textLeft, height }).replaceChildren(...rails, ...arrows, ...dots);
}
