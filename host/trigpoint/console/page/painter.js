// Draws the plan in two passes: what is stored, and over it what is live.

import { colour, font, roundStep, stroke } from "./canvas.js";
import { drawGrid, drawScales } from "./graticule.js";
import { Labels } from "./labels.js";
import { AREA_FILL, FEATURE_FILL, SYMBOLS, arrow, controlSymbol, listedSymbol } from "./symbols.js";

const RESIDUAL_PIXELS = 70;
const LONGEST_PIXELS = 85;
const LEAST_RESIDUAL = 0.005; // so that a near-perfect fit does not look bad

const placed = (points) => points.filter(({ at }) => at);

/** Kept points set the scale. A rejected one's arrow may be cut short, and is then dashed. */
function residualScale({ control, fit }, unit) {
  const drawn = placed(control).filter(({ v }) => v);
  if (!drawn.length) return null;
  const kept = drawn.filter(({ status }) => status !== "rejected").map(({ v }) => Math.hypot(...v));
  const length = roundStep(Math.max(LEAST_RESIDUAL, ...kept) / unit.metres);
  return { name: fit?.trial.length ? "trial residual" : "residual", length, pixels: RESIDUAL_PIXELS };
}

function drawResidual(context, viewport, { at, v, status }, pixelsPerMetre) {
  const [x, y] = viewport.toPixel(at);
  const [right, down] = viewport.turn(v).map((part) => part * pixelsPerMetre);
  const share = Math.min(1, LONGEST_PIXELS / Math.hypot(right, down));
  const ink = colour(status === "rejected" ? "bad" : "good");
  arrow(context, [x, y], [x + right * share, y + down * share], ink, share < 1 ? [6, 4] : []);
}

function drawFeature(context, viewport, { kind, status, line }) {
  const pixels = line.map((place) => viewport.toPixel(place));
  const open = status === "unfinished";
  const ink = colour(open ? "target" : status === "ok" ? "feature" : "bad");
  if (kind === "point") return SYMBOLS.node(context, pixels[0]);
  stroke(context, pixels, ink, open ? 3 : 1.8);
  if (open) {
    context.fillStyle = ink;
    for (const [x, y] of [pixels[0], pixels.at(-1)]) context.fillRect(x - 4, y - 4, 8, 8);
  } else if (kind === "area") {
    context.fillStyle = FEATURE_FILL;
    context.fill();
  }
}

function writeNames(context, viewport, plan, target) {
  const labels = new Labels(context, viewport);
  const pixel = ({ at }) => viewport.toPixel(at);
  const small = placed([...plan.listed, ...plan.points]).filter((point) => viewport.holds(pixel(point)));
  const isTarget = ({ at }) => `${at}` === `${target}`;
  if (target) labels.keepClear(viewport.toPixel(target), 17);
  for (const point of placed(plan.control)) labels.keepClear(pixel(point), 8);
  for (const point of placed(plan.control)) {
    const rejected = point.status === "rejected";
    const name = rejected ? `${point.id}  ${point.residual} ${plan.unit}` : point.id;
    const shunned = point.v ? viewport.turn(point.v) : undefined;
    labels.write(name, pixel(point), colour(rejected ? "bad" : "ink"), isTarget(point) ? 21 : 12, shunned);
  }
  for (const point of small) labels.keepClear(pixel(point), 4);
  for (const point of small) {
    labels.write(point.id, pixel(point), colour(point.kind ? "listed" : "muted"), isTarget(point) ? 21 : 8);
  }
  for (const feature of plan.features) {
    const gap = feature.kind === "area" ? 0 : 8;
    labels.write(feature.parcel || feature.code, pixel(feature), colour("feature"), gap);
  }
}

export function paintStored(context, viewport, plan, unit, target) {
  if (plan.area.length) {
    stroke(context, [...plan.area, plan.area[0]].map((place) => viewport.toPixel(place)), colour("area"), 4);
    context.fillStyle = AREA_FILL;
    context.fill();
  }
  drawGrid(context, viewport, unit);
  for (const feature of plan.features) drawFeature(context, viewport, feature);
  const residual = residualScale(plan, unit);
  for (const point of placed(plan.control).filter(({ v }) => v)) {
    drawResidual(context, viewport, point, residual.pixels / residual.length / unit.metres);
  }
  for (const [points, symbol] of [[plan.listed, listedSymbol], [plan.points, () => "point"], [plan.control, controlSymbol]]) {
    for (const point of placed(points)) {
      const pixel = viewport.toPixel(point.at);
      if (viewport.holds(pixel, 10)) SYMBOLS[symbol(point)](context, pixel);
    }
  }
  writeNames(context, viewport, plan, target);
  drawScales(context, viewport, unit, residual);
}

export function paintNothing(context, { width, height }) {
  Object.assign(context, { font: font(14), fillStyle: colour("muted"), textAlign: "center" });
  context.fillText("Nothing to draw yet", width / 2, height / 2);
}

export function paintLive(context, viewport, { here, level, target, picked }) {
  const [from, to] = [here, target].map((place) => place && viewport.toPixel(place));
  if (from && to) {
    // Dashes along a line that runs far off the canvas would take seconds.
    const share = Math.min(1, 5000 / Math.hypot(to[0] - from[0], to[1] - from[1]));
    const [near, far] = viewport.holds(from) ? [from, to] : [to, from];
    stroke(context, [near, near.map((part, n) => part + share * (far[n] - part))], colour("target"), 2.5, [7, 5]);
  }
  if (to) SYMBOLS.target(context, to);
  if (picked) SYMBOLS.picked(context, viewport.toPixel(picked));
  if (from) SYMBOLS.here(context, from, level);
}
