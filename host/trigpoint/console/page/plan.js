// The plan view: what it looks at, and when it is drawn again.

import { cleanContext } from "./canvas.js";
import { $, element, setText } from "./dom.js";
import { onGestures } from "./gestures.js";
import { showLegend, showPicked } from "./legend.js";
import { paintLive, paintNothing, paintStored } from "./painter.js";
import { Viewport } from "./viewport.js";

const MODES = ["work", "area", "here"];
const PICK_PIXELS = 22;
const EDGE_PIXELS = 16;

const canvas = $("plan");
const stored = element("canvas"); // thousands of points are not drawn again for each fix
const viewport = new Viewport();

let plan = null;
let unit = { name: "m", metres: 1 };
let live = {};
let picked = null;
let mode = "work"; // what is kept in view, or null once the user has moved the plan
let fitted = false;
let storedFor = null;
let paintedFor = null;
let frameAsked = false;

const things = () => [...plan.control, ...plan.listed, ...plan.points, ...plan.features].filter(({ at }) => at);

function aim() {
  const pole = live.isPuck ? null : live.here; // a puck leaves the sheet for the menu
  if (mode === "here" && live.here) viewport.centre = live.here;
  if (mode === "work" && pole && !viewport.holds(viewport.toPixel(pole), -EDGE_PIXELS)) fitted = false;
  if (fitted) return;
  fitted = true;
  const work = [...things().flatMap(({ at, line }) => line ?? [at]), ...(pole ? [pole] : [])];
  if (mode === "work") viewport.fit(work.length ? work : plan.area);
  if (mode === "area") viewport.fit(plan.area);
}

function paint() {
  frameAsked = false;
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!plan || !width || !height) return;
  fitted &&= width === viewport.width && height === viewport.height;
  Object.assign(viewport, { width, height });
  aim();
  const state = JSON.stringify([plan.revision, viewport, unit, live.target, devicePixelRatio]);
  const overlay = { ...live, picked: picked?.at };
  if (state + JSON.stringify(overlay) === paintedFor) return;
  paintedFor = state + JSON.stringify(overlay);
  if (state !== storedFor) {
    const context = cleanContext(stored, width, height);
    if (things().length || plan.area.length || live.here) paintStored(context, viewport, plan, unit, live.target);
    else paintNothing(context, viewport);
    storedFor = state;
  }
  const context = cleanContext(canvas);
  context.drawImage(stored, 0, 0, width, height);
  paintLive(context, viewport, overlay);
}

function repaint() {
  if (!frameAsked) requestAnimationFrame(paint);
  frameAsked = true;
}

function setMode(wanted) {
  mode = wanted;
  fitted = false;
  for (const name of MODES) $(`show-${name}`).setAttribute("aria-pressed", name === mode);
  repaint();
}

function zoom(factor, pixel) {
  viewport.zoom(factor, pixel);
  setMode(mode === "here" ? mode : null);
}

function pan(right, down) {
  viewport.pan(right, down);
  setMode(null);
}

function tap([x, y]) {
  let least = PICK_PIXELS;
  picked = null;
  for (const thing of plan ? things() : []) {
    const pixel = viewport.toPixel(thing.at);
    const distance = Math.hypot(pixel[0] - x, pixel[1] - y);
    if (distance < least) [picked, least] = [thing, distance];
  }
  showPicked(picked, plan?.unit);
  repaint();
}

export function showPlan(latest) {
  if (plan && plan.frame !== latest.frame) setMode("work"); // the old view may be on another grid
  plan = latest;
  fitted = false;
  viewport.setAxes(plan.axes);
  picked &&= things().find(({ id, at }) => id === picked.id && `${at}` === `${picked.at}`);
  setText($("frame"), plan.frame || "Plan");
  $("show-area").hidden = !plan.area.length;
  showLegend(plan);
  showPicked(picked, plan.unit);
  repaint();
}

export function showPosition({ fix, table, stakeout, unit: latestUnit, plan_note: note }) {
  unit = latestUnit ?? unit;
  live = { here: (fix ?? table)?.at, level: fix?.level, target: stakeout?.at, isPuck: Boolean(table) };
  $("plan-note").hidden = !note;
  setText($("plan-note"), note ?? "");
  repaint();
}

onGestures(canvas, { pan, zoom, tap });
new ResizeObserver(repaint).observe(canvas);
$("zoom-in").onclick = () => zoom(2);
$("zoom-out").onclick = () => zoom(0.5);
for (const name of MODES) $(`show-${name}`).onclick = () => setMode(name);
