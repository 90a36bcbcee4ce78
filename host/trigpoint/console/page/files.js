// Pushes a site pack, and downloads the job.

import { Refusal, post, request } from "./api.js";
import { $, element, setText } from "./dom.js";
import { attempt, notify, warn } from "./notices.js";

const KEEP_MS = 60_000; // for the browser to start saving

let mostPackBytes = Infinity;

async function pushPack(file) {
  if (file.size > mostPackBytes) throw new Refusal("that file is too large to be a site pack");
  const { name, warnings } = await post("pack", file);
  notify(`The pack “${name}” is in use.`);
  warn(warnings);
}

async function download(format) {
  const response = await request(`job?format=${format}`);
  const link = element("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = response.headers.get("Content-Disposition").split('"')[1];
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_MS);
  notify(`The job is downloaded as ${link.download}.`);
  warn(JSON.parse(response.headers.get("Trigpoint-Warnings")));
}

async function whileDisabled(button, action) {
  button.disabled = true;
  await attempt(button.id, action);
  button.disabled = false;
}

$("download").onclick = () => whileDisabled($("download"), () => download($("format").value));
$("push").onclick = () => $("pack").click();
$("pack").onchange = async () => {
  const [file] = $("pack").files;
  if (file) await whileDisabled($("push"), () => pushPack(file));
  $("pack").value = ""; // so that the same file can be chosen again
};

export function showFiles({ board, table, transfer }) {
  if (board) {
    mostPackBytes = board.most_pack_bytes;
    $("push").hidden = !board.features.includes("site");
    for (const option of $("format").querySelectorAll("[data-rover]")) option.hidden = Boolean(table);
  }
  $("transfer").hidden = !transfer;
  if (transfer) {
    setText($("transfer").firstChild, transfer.step);
    $("transfer").lastChild.value = transfer.done;
  }
}
