// The Stake screen: the nearest targets, and the controller's guidance to the chosen one.

import { ask, order } from "../link/api.js";
import { refresh } from "../link/feed.js";
import { changed, coalesced, on, onChange, state } from "../link/state.js";
import { $, fill, fillFacts, row, setText, showText } from "../parts/dom.js";
import { length, optionalLength, parseLength, parseStation, station, unit, withUnit } from "../parts/lengths.js";
import { attempt, tapped } from "../parts/notices.js";
import { openSheet, orderAsking } from "../parts/sheet.js";
import { showTab } from "../parts/tabs.js";
import { NO_GUIDANCE, sentence, spaced } from "../parts/words.js";
import { drawGuide } from "./guide.js";
import { savePole } from "./measure.js";
import { measure, useButton } from "./measuring.js";

const KINDS = { stakeout: "point" };

let listing = { targets: [], next: null };
let pagesWanted = 1;

export const target = () => (state.up ? (state.stakeout?.target ?? state.status.field?.target) : null);

export async function stake(values) {
  const from = state.tab;
  if (!(await orderAsking("stake", values))) return false;
  await refresh();
  if (state.tab === from) showTab("stake"); // on a slow link, the crew may have gone to another screen
}

const list = coalesced(async () => {
  if (state.tab !== "stake") return;
  const find = $("find-target").value.trim();
  const found = { targets: [], next: 0 };
  try {
    for (let page = 0; page < pagesWanted && found.next !== null; page++) {
      const reply = await ask("targets", { find, start: found.next });
      Object.assign(found, reply, { targets: [...found.targets, ...reply.targets] });
    }
  } catch (error) {
    found.fault = error.message;
  }
  listing = found;
});

const signed = (positive, negative, dmm) => [dmm < 0 ? negative : positive, length(Math.abs(dmm))];

function steps(way) {
  const facts = [];
  if ("distance_dmm" in way) {
    facts.push(["Distance", length(way.distance_dmm)]);
    facts.push(signed("Go north", "Go south", way.north_dmm), signed("Go east", "Go west", way.east_dmm));
    if ("ahead_dmm" in way) facts.push(signed("Ahead", "Back", way.ahead_dmm), signed("Go right", "Go left", way.right_dmm));
  } else if (Number.isInteger(way.station_dmm)) {
    facts.push(["Station", station(way.station_dmm) + (way.region ? `/${way.region}` : "")], signed("Offset right", "Offset left", way.offset_dmm));
  }
  return facts;
}

function describe({ code, kind, H_dmm, design = {} }) {
  const parts = [
    code,
    Number.isInteger(design.station_dmm) && `station ${station(design.station_dmm)} ${design.label ?? ""}`.trim(),
    design.offset_dmm && `${withUnit(Math.abs(design.offset_dmm))} ${design.offset_dmm < 0 ? "left" : "right"}`,
    design.height_offset_dmm && `${withUnit(Math.abs(design.height_offset_dmm))} ${design.height_offset_dmm < 0 ? "below" : "above"} design`,
    kind !== "line" && Number.isInteger(H_dmm) && `H\u00a0${withUnit(H_dmm)}`,
  ];
  return parts.filter(Boolean).join(", ");
}

function showGuidance(point) {
  // The way is shown only while the header has a height.
  const way = Number.isInteger(state.fix?.H_dmm) ? state.stakeout?.way : null;
  setText($("target-name"), point.id);
  showText($("target-detail"), describe(point));
  fillFacts($("way"), way ? steps(way) : []);
  const hasCut = Number.isInteger(way?.cut_dmm);
  showText($("cut"), hasCut && `${way.cut_dmm < 0 ? "▲ Fill" : "▼ Cut"} ${withUnit(Math.abs(way.cut_dmm))}`);
  const reason = !way ? "No guidance without a fix" : way.reason ? (NO_GUIDANCE[way.reason] ?? spaced(way.reason)) : "";
  showText($("no-way"), way?.two_parts ? "Another part of the line is as near" : reason);
  $("pegs").hidden = point.kind !== "line";
  $("guide").hidden = point.easting_dmm === null;
  if (!$("guide").hidden) drawGuide($("guide"), way, state.settings.tolerance_position_dmm);
}

function showTargets() {
  const { targets, next, fault } = listing;
  fill($("targets"), targets, ({ id, code, kind, distance_dmm, staked }) =>
    row(`${id}${staked ? " ✓" : ""}`, [KINDS[kind] ?? kind, code].filter(Boolean).join(", "), withUnit(distance_dmm, 1), tapped(() => stake({ target: id, kind }))),
  );
  showText($("no-targets"), fault ? sentence(fault) : !targets.length && "Nothing found. Upload a design or a list under Job, or tap a stored point on the map.");
  $("more-targets").hidden = !next;
}

function openOffsets() {
  const { kind, design = {} } = target();
  const ofLine = [
    { name: "station", label: "Station", placeholder: "follow the pole", value: Number.isInteger(design.station_dmm) ? station(design.station_dmm) : "" },
    { name: "offset", label: `To the right, ${unit()}`, value: length(design.offset_dmm ?? 0) },
    { name: "interval", label: `Peg interval, ${unit()}`, kind: "size" },
  ];
  const fields = [...(kind === "line" ? ofLine : []), { name: "up", label: `Above design, ${unit()}`, value: length(design.height_offset_dmm ?? 0) }];
  function apply(values) {
    const changes = { height_offset_dmm: optionalLength(values.up, "the height offset") ?? 0 };
    if (kind !== "line") return stake(changes);
    // A station that was left alone is not sent, since its text is rounded.
    if (values.station !== ofLine[0].value) changes.station_dmm = values.station.trim() ? parseStation(values.station) : null;
    if (values.interval.trim()) changes.interval = Math.round(parseLength(values.interval, "the interval", "m") / 10);
    return stake({ ...changes, offset_dmm: optionalLength(values.offset, "the offset") ?? 0 });
  }
  openSheet({ title: kind === "line" ? "Station and offsets" : "Height offset", fields, actions: { Apply: apply } });
}

onChange(() => {
  if (state.tab !== "stake") return;
  const point = target();
  $("guidance").hidden = !point;
  $("choice").hidden = Boolean(point) || !state.up;
  if (point) showGuidance(point);
  else showTargets();
});

useButton("stake", () => target() && ["Store stake", target().id], async () => {
  await savePole();
  await measure({ kind: "stake" });
});

for (const topic of ["tab", "resumed", "known_points"]) on(topic, list);
on("stakeout", (report) => {
  if (report) return;
  if (state.status.field) state.status.field.target = null;
  list();
});
$("find-target").oninput = list;
$("more-targets").onclick = () => (pagesWanted++, list());
$("stake-offsets").onclick = openOffsets;
$("peg-before").onclick = () => attempt(() => stake({ step: -1 }));
$("peg-next").onclick = () => attempt(() => stake({ step: 1 }));
$("stake-stop").onclick = tapped(async () => {
  await order("stake_stop");
  await Promise.all([refresh(), list()]);
  state.stakeout = null;
  changed();
});
$("stake-line").onclick = () =>
  openSheet({
    title: "Line between two points",
    fields: [{ name: "from", label: "From point" }, { name: "to", label: "To point" }],
    actions: { Stake: ({ from, to }) => stake({ from: from.trim(), to: to.trim() }) },
  });
$("stake-level").onclick = () =>
  openSheet({
    title: "A level",
    fields: [{ name: "H", label: `H, ${unit()}` }],
    actions: { Stake: ({ H }) => stake({ level_dmm: parseLength(H, "H") }) },
  });
