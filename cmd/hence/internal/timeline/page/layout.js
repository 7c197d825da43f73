// Shares the list's width between the time, the lanes and the text. The text comes first.
import { $ } from "./dom.js";
import { laneNames } from "./names.js";
import { scene } from "./view.js";

// In pixels.
const TIME_WIDTH = 156, SHORT_TIME_WIDTH = 104, TAG_WIDTH = 60, GAP = 12;
const LEAST_MESSAGE = 220, GOOD_TEXT = 480;
const LONG_NAME = 130; // a longer one is cut off, but only after what tells it from the others
const LEAST_NAMED_LANE = 12; // an upright name is this wide

export const layout = {
  stacked: false, // a row has two lines, with the time and the lane's name above the text
  shortTime: false, // a row's time ends with the milliseconds
  /** @type {"level" | "upright" | "unnamed"} */ heads: "level",
  row: 28,
  laneWidth: 0,
  textLeft: 0,
  /** @type {Map<number, number>} The middle of each lane in view. */ laneX: new Map(),
};

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
ruler.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;
const nameWidths = laneNames.map(({ label, telling }) => {
  const whole = ruler.measureText(label).width;
  return Math.ceil(Math.min(whole, Math.max(ruler.measureText(telling + "m…").width, LONG_NAME))) + 1;
});

export function layOut() {
  const { clientWidth, clientHeight } = $("scroller"), n = scene.lanes.length;
  const name = Math.max(...scene.lanes.map((lane) => nameWidths[lane]));
  const leastText = name + LEAST_MESSAGE, levelLane = name + 4;

  layout.stacked = clientWidth - TIME_WIDTH - GAP - TAG_WIDTH - leastText < n * LEAST_NAMED_LANE;
  const left = layout.stacked ? GAP / 2 : TIME_WIDTH, width = clientWidth - left - GAP;
  const room = Math.max(width - (layout.stacked ? Math.max(name + SHORT_TIME_WIDTH, LEAST_MESSAGE) : leastText), 24);
  const level = n <= 8 && n * levelLane <= room;
  const [least, most] = level ? [levelLane, Math.max(name + 16, 84)] : [LEAST_NAMED_LANE + 2, n <= 8 ? 48 : 26];
  layout.laneWidth = Math.min(Math.max((width - GOOD_TEXT) / n, least), most, room / n);
  layout.heads = level ? "level" : layout.laneWidth >= LEAST_NAMED_LANE && name < clientHeight * 0.4 ? "upright" : "unnamed";
  layout.row = layout.stacked ? 46 : 28;
  layout.textLeft = left + n * layout.laneWidth + GAP;
  layout.shortTime = layout.stacked && clientWidth - layout.textLeft < name + TAG_WIDTH + TIME_WIDTH;
  layout.laneX = new Map(scene.lanes.map((lane, i) => [lane, left + (i + 0.5) * layout.laneWidth]));

  $("scroller").className = layout.stacked ? "stacked" : "";
  $("lanes").className = layout.heads;
  const sizes = { row: layout.row, name, "lane-width": layout.laneWidth, "text-left": layout.textLeft };
  for (const [property, size] of Object.entries(sizes)) $("scroller").style.setProperty("--" + property, size + "px");
  $("sheet").style.height = scene.shown.length * layout.row + "px";
}
