// The large figures. They arrive as text, and are shown as they are.

import { $, element, fill, fillFacts, fillList, setText } from "./dom.js";

const NONE = "—";

const measure = (text, unit) => (text ? `${text} ${unit}` : NONE);
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

function showAccuracy(fix, unit) {
  const note = fix.sigma_has_geoid ? "" : "receiver only";
  const parts = fix.sigma_H ? [note, `± ${fix.sigma_H} ${unit}`] : ["accuracy unknown", ""];
  fill($("accuracy"), fix.H ? [parts] : [], ([small, large]) =>
    element("span", element("small", small), " ", large),
  );
  const known = fix.easting && fix.sigma_position;
  setText($("accuracy-position"), known ? `± ${fix.sigma_position} ${unit}` : "");
}

function showRover(fix, unit) {
  $("rover").dataset.level = fix.level ?? "none";
  setText($("quality"), fix.H ? capital(fix.quality) : "No height");
  const system = fix.extrapolated ? "Outside the control" : fix.calibrated ? "Calibrated" : "";
  setText($("system"), fix.H ? system : capital(fix.quality ?? ""));
  for (const name of ["H", "easting", "northing"]) setText($(name), fix[name] || NONE);
  $("H").style.setProperty("--digits", $("H").textContent.length);
  $("H").style.setProperty("--letters", unit?.length ?? 1);
  setText($("rover").querySelector(".unit"), fix.H ? unit : "");
  showAccuracy(fix, unit);
  fillFacts($("details"), [
    ["Lat", fix.lat || NONE],
    ["Lon", fix.lon || NONE],
    ["h", measure(fix.h, unit)],
    ["Geoid N", measure(fix.N, unit)],
    ["Pole", measure(fix.pole, unit)],
    ["Satellites", fix.satellites || NONE],
    ["Corrections", measure(fix.correction_age, "s old")],
    ["UTC", fix.utc?.slice(0, 8) || NONE],
  ]);
}

function showTable(table) {
  $("table").dataset.level = !("sheet" in table) ? "none" : table.prompt ? "doubtful" : "good";
  setText($("sheet"), table.sheet ? `Sheet ${table.sheet}` : "sheet" in table ? "No sheet" : NONE);
  setText($("sheet-scale"), table.scale ? `1:${table.scale}` : "");
  const drawing = [capital(table.kind ?? ""), table.code, table.parcel].filter(Boolean);
  setText($("task"), table.prompt || drawing.join(" · "));
  setText($("table-message"), table.message ?? "");
  setText($("puck-easting"), table.easting || NONE);
  setText($("puck-northing"), table.northing || NONE);
  fillFacts($("details"), [
    ["Length", measure(table.length, "m")],
    ["Area", measure(table.area, "m²")],
    ["Features", String(table.features ?? NONE)],
    ["Nodes", String(table.nodes ?? NONE)],
  ]);
}

function showStakeout(stakeout, unit) {
  $("stakeout").hidden = !stakeout;
  setText($("target"), stakeout ? `${stakeout.id} ${stakeout.code}` : "");
  const way = (stakeout?.way ?? []).map(([name, length]) => [name, measure(length, unit)]);
  fillFacts($("way"), way.length ? way : [["Distance", NONE]]);
}

export function showReadout(view) {
  if (view.link === "up") {
    $("table").hidden = !view.table;
    $("rover").hidden = $("history").hidden = Boolean(view.table);
  }
  const unit = view.unit?.name;
  if ($("table").hidden) showRover(view.fix ?? {}, unit);
  else showTable(view.table ?? {});
  showStakeout(view.stakeout, unit);
  for (const list of document.querySelectorAll(".readout .warnings")) fillList(list, view.warnings);
}
