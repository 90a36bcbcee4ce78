// Keeps asking for the live view. A view that is not renewed in time is replaced by an empty one.

import { Refusal, get, sentence } from "./api.js";

const LIFE_MS = 2000; // the server answers within half a second, even with no news
const REST_MS = 80;
const RETRY_MS = 500;
const PLAN_SECONDS = 30;
const SILENT = "Nothing comes from trigpoint. Is it still running, and is this device on its network?";

const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
const empty = (link, reason) => ({ link, reason, warnings: [] });

/** `showLive` gets each view; its `link` is `up`, `lost`, `no_server` or `waiting`. */
export async function follow(showLive, showPlan) {
  let serial = -1;
  let revision = null;
  let fetchingPlan = false;
  let expiry;

  async function fetchPlan() {
    fetchingPlan = true;
    const plan = await get("plan", PLAN_SECONDS).catch(() => null); // the next view asks again
    fetchingPlan = false;
    if (plan) {
      revision = plan.revision;
      showPlan(plan);
    }
  }

  // A sleeping tablet runs no timers, and would wake up showing an old height.
  const blank = () => showLive(empty("waiting", ""));
  document.addEventListener("visibilitychange", blank);
  blank();

  for (;;) {
    const asked = Date.now();
    let view;
    try {
      view = await get(`live?after=${serial}`, LIFE_MS / 1000);
      if (Date.now() - asked > LIFE_MS) throw new Error("the answer is old");
    } catch (error) {
      clearTimeout(expiry);
      showLive(empty("no_server", error instanceof Refusal ? sentence(error.message) : SILENT));
      serial = -1;
      await pause(RETRY_MS);
      continue;
    }
    clearTimeout(expiry);
    expiry = setTimeout(() => showLive(empty("no_server", SILENT)), LIFE_MS);
    serial = view.serial;
    showLive(view);
    if (view.plan !== revision && !fetchingPlan) fetchPlan();
    await pause(REST_MS);
  }
}
