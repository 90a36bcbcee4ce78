// The state of the link, and the red bar that says why there is no height.

import { $, setText } from "./dom.js";

const LINK_WORDS = { up: "Linked", waiting: "Connecting", lost: "Link lost", no_server: "Server lost" };

function trouble({ link, reason, fix }) {
  if (link === "lost" || link === "no_server") return [LINK_WORDS[link], reason];
  if (fix && !fix.H) return [fix.status === "stale" ? "Stale fix" : "No height", fix.reason];
  return ["", ""];
}

export function showAlarm(view) {
  const [title, reason] = trouble(view);
  $("alarm").hidden = !title;
  setText($("alarm-title"), title);
  setText($("alarm-reason"), reason);
  setText($("link"), LINK_WORDS[view.link]);
  document.title = title ? `${title} · trigpoint` : "trigpoint";
  document.body.dataset.link = view.link === "no_server" ? "lost" : view.link;
  for (const controls of document.querySelectorAll(".linked")) {
    controls.disabled = view.link !== "up";
  }
  if (view.board) {
    const { pack, board, port } = view.board;
    setText($("source"), [pack, `${board} on ${port}`].filter(Boolean).join("  ·  "));
  }
}
