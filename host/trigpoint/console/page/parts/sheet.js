// A sheet that rises from the bottom, with facts, fields and actions. The heading stays in view.

import { order } from "../link/api.js";
import { state } from "../link/state.js";
import { $, button, element, fillChoices, fillFacts, make, row, showText } from "./dom.js";
import { unit } from "./lengths.js";
import { sentence } from "./words.js";

const KEYBOARDS = { size: "decimal", count: "numeric" }; // a phone's number pads have no minus sign

/** `kind` is `size` or `count` for a number that is never negative, `password`, or `switch`. */
export function field({ name, label, value = "", placeholder = "", kind, choices }) {
  const input = make(choices ? "select" : "input", { name });
  if (choices) fillChoices(input, choices);
  else Object.assign(input, { placeholder, autocomplete: "off", spellcheck: false, inputMode: KEYBOARDS[kind] ?? "text" });
  input.setAttribute("autocapitalize", "off");
  if (kind === "password") input.type = "password";
  if (kind === "switch") Object.assign(input, { type: "checkbox", checked: Boolean(value) });
  else if (!choices || value) input.value = value;
  return make("label", { className: kind === "switch" ? "switch" : "" }, element("span", label), input);
}

/**
 * `actions` maps a button's text to a function of the fields' values. The sheet closes when that
 * ends well, and else shows the error. `rows` are a list to choose from, each with its `texts` and
 * `action`. The promise gives whether an action was carried out.
 */
export function openSheet({ title, text, facts = [], fields = [], rows = [], actions = {}, leave = "Close" }) {
  const [list, fault] = [make("dl", { className: "facts" }), make("p", { className: "fault", hidden: true })];
  const inputs = make("div", { className: "fields" }, ...fields.map(field));
  const controls = element("fieldset");
  const choices = make("ul", { className: "rows" }, ...rows.map(({ texts, action }) => row(...texts, () => controls.disabled || run(action))));
  const form = element("form", element("h2", title), ...(text ? [element("p", text)] : []), list, inputs, choices, fault, controls);
  const sheet = make("dialog", { tabIndex: -1 }, form);
  fillFacts(list, facts);
  fault.setAttribute("role", "alert");

  // The buttons or another phone may change these, and an id or a length then means something else.
  const [job, shownUnit] = [state.status.job?.number, unit()];
  function checkUnchanged() {
    if (job && job !== state.status.job?.number) throw new Error("another job was opened meanwhile. Close this and begin again");
    if (shownUnit !== unit() && inputs.textContent.includes(`, ${shownUnit}`)) throw new Error("the unit was changed meanwhile. Close this and begin again");
  }

  async function run(action) {
    const entries = [...inputs.querySelectorAll("[name]")].map((each) => [each.name, each.type === "checkbox" ? each.checked : each.value]);
    controls.disabled = true;
    try {
      checkUnchanged();
      if ((await action(Object.fromEntries(entries))) !== false) sheet.close("done");
    } catch (error) {
      showText(fault, sentence(error.message));
      fault.scrollIntoView({ block: "nearest" });
    }
    controls.disabled = false;
  }

  const buttons = Object.entries(actions).map(([name, action], n) => button(name, () => run(action), n ? "" : "primary"));
  controls.append(...buttons, button(leave, () => sheet.close()));
  if (buttons.length) Object.assign(buttons[0], { type: "submit", onclick: null });
  form.onsubmit = (event) => {
    event.preventDefault();
    if (buttons.length) run(Object.values(actions)[0]);
  };
  $("sheets").append(sheet);
  sheet.showModal();
  sheet.focus();
  return new Promise((resolve) => {
    sheet.onclose = () => {
      sheet.remove();
      resolve(sheet.returnValue === "done");
    };
  });
}

/** For an action that leads to another sheet: this one closes without waiting for that. */
export const leadingTo = (open) => (values) => void setTimeout(() => open(values));

export const confirmed = (title, text, yes) => openSheet({ title, text, actions: { [yes]: () => {} }, leave: "Cancel" });

/** Gives an order, and puts the controller's questions to the crew. Null if they decline. */
export async function orderAsking(name, values, send = order) {
  const accept = [];
  for (;;) {
    const reply = await send(name, { ...values, accept });
    if (reply.state !== "question") return reply;
    if (!(await confirmed("Are you sure?", sentence(reply.reason), "Yes"))) return null;
    accept.push(reply.question);
  }
}
