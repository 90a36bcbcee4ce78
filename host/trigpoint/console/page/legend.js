// Says what the plan holds, and describes the thing that was tapped.

import { cleanContext } from "./canvas.js";
import { $, element, fill, fillFacts, setText } from "./dom.js";
import { SYMBOLS, controlSymbol, listedSymbol } from "./symbols.js";

const [WIDTH, HEIGHT] = [22, 18];

export function showLegend({ area, control, listed, points, features }) {
  const symbols = [...control.map(controlSymbol), ...listed.map(listedSymbol)];
  const count = (symbol) => symbols.filter((other) => other === symbol).length;
  const counted = [
    ["control", "Control", count("control")],
    ["rejected", "Rejected", count("rejected")],
    ["unused", "Control not in use", count("unused")],
    ["point", "Stored", points.length],
    ["listed", "To stake", count("listed")],
    ["feature", "Features", features.length],
  ];
  const entries = counted.filter((entry) => entry[2]).map(([symbol, name, number]) => [symbol, `${name} ${number}`]);
  if (area.length) entries.push(["area", "Pack area"]);
  fill($("legend"), entries, ([symbol, text]) => {
    const canvas = element("canvas");
    SYMBOLS[symbol](cleanContext(canvas, WIDTH, HEIGHT), [WIDTH / 2, HEIGHT / 2 + 1]);
    return element("li", canvas, text);
  });
}

export function showPicked(thing, unit) {
  $("picked").hidden = !thing;
  if (!thing) return;
  setText($("picked-name"), thing.line ? `Feature ${thing.id ?? ""}` : thing.id);
  const [easting, northing, H] = (thing.coordinates ?? []).map((text) => text && `${text} ${unit}`);
  const facts = [
    ["Code", thing.code],
    ["Parcel", thing.parcel],
    ["Easting", easting],
    ["Northing", northing],
    ["Height", H],
    ["Residual", thing.residual && `${thing.residual} ${unit}`],
    ["Status", thing.status],
    ["Note", thing.note],
  ];
  fillFacts($("picked-facts"), facts.filter(([, value]) => value));
}
