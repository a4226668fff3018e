// Clamp, Unclamp and Reset. The service decides: a button is off only if this page cannot ask properly.

import { ask, clampPath, Refusal } from "./api.js";
import { h, setAttribute, setText } from "./dom.js";
import { quantity } from "./words.js";

const LINK_FAULTS = [1, 2]; // The I/O module stopped answering, or the scan stalled.

function confirmation(cell, target, onConfirm) {
  const names = target.members.map((index) => cell.targets[index].name).join(", ");
  const closing =
    target.kind === "fixture" ? `This opens ${names}.`
    : target.hold === "none" ? "It opens for a few seconds, then closes by itself."
    : `It stays open until Clamp, or closes by itself after ${quantity(target.longest_hold_s, 0, "s")}.`;
  const dialog = h(
    "dialog",
    { "aria-labelledby": "question" },
    h("h2", { id: "question" }, `Unclamp ${target.name}?`),
    h("p", {}, `The ${target.kind === "drawbar" ? "tool" : "part"} comes free and may fall. ${closing}`),
    h(
      "div",
      { class: "buttons" },
      h("button", { autofocus: true, onclick: () => dialog.close() }, "Cancel"),
      h("button", { class: "primary", onclick: () => (dialog.close(), onConfirm()) }, "Unclamp"),
    ),
  );
  return dialog;
}

/** One lost cable faults every clamp behind it. This resets those at once, but none with a fault of its own. */
export function resetAll({ cell, visitor }) {
  const outcome = h("span", { class: "outcome", role: "status", "data-tone": "warning" });
  const button = h("button", { class: "primary", onclick: give });
  let names = [];

  async function give() {
    const refusals = [];
    for (const name of names) {
      await ask(clampPath(name, "reset"), { method: "POST" }).catch((error) => refusals.push(error.message));
    }
    setText(outcome, refusals.length ? `${refusals.length} refused. ${refusals[0]}` : "");
  }

  const element = h("div", { class: "reset-all" }, button, outcome);
  return {
    element,
    show(rows, stale) {
      const cutOff = ({ fault, troubles }) =>
        fault && troubles.every((code) => LINK_FAULTS.includes(code) || !cell.troubles[code].is_fault);
      names = cell.targets.filter(({ kind }, index) => kind !== "fixture" && cutOff(rows[index])).map(({ name }) => name);
      element.hidden = names.length < 2 || stale || !visitor.may_command;
      setText(button, `Reset ${names.length} link faults`);
      if (element.hidden) setText(outcome, "");
    },
  };
}

export function commands({ cell, feed, visitor }, target) {
  const outcome = h("p", { class: "outcome", role: "status" });
  let fading;

  function say(text, tone) {
    setText(outcome, text);
    setAttribute(outcome, "data-tone", tone);
    clearTimeout(fading);
    if (tone === "normal") fading = setTimeout(() => setText(outcome, ""), 4000);
  }

  async function give(label) {
    // The stamp says how old this page's view was, so that a request that is held up opens nothing.
    const options = { method: "POST", body: { stamp: feed.frame.stamp }, timeout: 10000 };
    try {
      await ask(clampPath(target.name, label.toLowerCase()), options);
      say(`${label} accepted.`, "normal");
    } catch (error) {
      const lost = `No answer came. ${label} may or may not have been carried out: check the state.`;
      say(error instanceof Refusal ? `${label} refused. ${error.message}` : lost, "warning");
    }
  }

  const dialog = confirmation(cell, target, () => give("Unclamp"));
  const buttons = [
    h("button", { onclick: () => give("Clamp") }, "Clamp"),
    h("button", { onclick: () => dialog.showModal() }, "Unclamp…"),
    h("button", { onclick: () => give("Reset") }, "Reset"),
  ];
  if (!visitor.may_command) setText(outcome, "An observer may watch, but not command.");
  return {
    element: h("div", { class: "commands" }, h("div", { class: "buttons" }, buttons), outcome, dialog),
    show(stale) {
      for (const button of [...buttons, dialog.querySelector(".primary")]) button.disabled = stale || !visitor.may_command;
    },
  };
}
