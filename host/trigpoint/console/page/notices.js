// Says how an action ended. Warnings stay until they are tapped away, and errors until then or
// until the same action is tried again.

import { Refusal, sentence } from "./api.js";
import { $, element } from "./dom.js";

const NEWS_MS = 6000;
const MOST = 5;
const errors = new Map(); // the last of each action, by its name

export function notify(text, kind = "news") {
  const notice = element("button", text);
  notice.className = kind;
  notice.title = "Dismiss";
  notice.onclick = () => notice.remove();
  const list = $("notices");
  [...list.children].find((old) => old.textContent === text)?.remove();
  list.append(notice);
  if (list.children.length > MOST) list.firstChild.remove();
  if (kind === "news") setTimeout(() => notice.remove(), NEWS_MS);
  return notice;
}

/** Several share one notice, so that none pushes another out. */
export function warn(warnings) {
  if (warnings.length) notify(warnings.map(sentence).join(" "), "warning");
}

/** Runs `action`, and tells of its failure. Gives whether it succeeded. */
export async function attempt(name, action) {
  errors.get(name)?.remove();
  try {
    await action();
    return true;
  } catch (error) {
    const unknown = "No answer came, so look at the controller to see whether that was done.";
    errors.set(name, notify(error instanceof Refusal ? sentence(error.message) : unknown, "error"));
    return false;
  }
}
