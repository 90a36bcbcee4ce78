// The calibration and its control points, which can be switched off and on.

import { post } from "./api.js";
import { $, element, fill, fillList, setText } from "./dom.js";
import { attempt, notify } from "./notices.js";

let busy = false;

/** The controller runs one fit at a time. */
async function refit(route, content, then = () => {}) {
  if (busy) return;
  busy = true;
  $("control").setAttribute("aria-busy", "true");
  await attempt("fit", async () => then(await post(route, content)));
  $("control").removeAttribute("aria-busy");
  busy = false;
}

function misfit(status, residual) {
  const cell = element("td", element("small", status === "ok" ? "" : status), " ", residual);
  cell.dataset.status = status;
  return cell;
}

function row(point) {
  const box = element("input");
  box.type = "checkbox";
  box.checked = point.used;
  box.setAttribute("aria-label", `Use ${point.id}`);
  box.onclick = (event) => {
    event.preventDefault(); // the tick changes when the controller says so
    refit("control", { point: point.id, used: !point.used });
  };
  const cells = [element("td", element("label", box)), element("td", point.id)];
  return element("tr", ...cells, misfit(point.status, point.residual), misfit(point.status_H, point.residual_H));
}

export function showControl({ fit, control, unit }) {
  $("calibration").hidden = !fit;
  if (!fit) return;
  const paragraph = (text) => element("p", text);
  fill($("in-force"), fit.in_force.length ? ["In force", ...fit.in_force] : ["No fit is in force"], paragraph);
  $("in-force").dataset.empty = !fit.in_force.length;
  fill($("trial"), ["Trial, not in force", ...fit.trial], paragraph);
  $("trial").hidden = !fit.trial.length;
  fillList($("problems"), fit.problems);
  $("install").hidden = !fit.can_fit;
  $("control").hidden = !control.length;
  setText($("misfit"), `Position, ${unit}`);
  setText($("misfit-H"), `Height, ${unit}`);
  $("control").dataset.fixed = !fit.can_switch; // a sheet's control has no switch and no height

  const body = $("control").tBodies[0];
  const boxes = () => [...body.querySelectorAll("input")];
  const focused = boxes().indexOf(document.activeElement);
  fill(body, control, row);
  boxes()[focused]?.focus({ preventScroll: true });
}

$("install").onclick = () =>
  refit("fit", { install: true }, ({ refusal }) => {
    if (refusal) notify(`The fit is refused, and nothing has changed: ${refusal}`, "error");
    else notify("The new calibration is in force.");
  });
