// Hands each live view and each plan to the parts of the page.

import { showAlarm } from "./alarm.js";
import "./buttons.js";
import { showControl } from "./control.js";
import { follow } from "./feed.js";
import { showFiles } from "./files.js";
import { showPlan, showPosition } from "./plan.js";
import { showReadout } from "./readout.js";
import { showScreen } from "./screen.js";
import { showTrace } from "./trace.js";

const liveParts = [showReadout, showAlarm, showScreen, showTrace, showPosition, showFiles];
const planParts = [showPlan, showControl];

follow(
  (view) => liveParts.forEach((show) => show(view)),
  (plan) => planParts.forEach((show) => show(plan)),
);
