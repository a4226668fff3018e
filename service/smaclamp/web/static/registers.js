// What PLCs write and read, word by word.

import { clampPath, follow } from "./api.js";
import { h, note, panel, rebuilder, setAttribute, setText, table } from "./dom.js";

const TITLES = {
  command: "Command block: the PLC writes",
  coils: "Command coils: the PLC writes",
  header: "Cell header: the PLC reads",
  status: "Status block: the PLC reads",
};

function line(word, kind) {
  const [raw, hex] = [h("td", { class: "number" }), h("td", { class: "number faint" })];
  const lamps = word.bits?.map(({ bit, name }) => h("span", { class: "lamp" }, h("small", {}, String(bit)), name));
  const value = h("td", {}, lamps ? h("div", { class: "lamps" }, lamps) : "");
  // The traditional numbering counts from 1, with a leading 4 for holding registers and 0 for coils.
  const traditional = (kind === "coils" ? "0" : "4") + String(word.address + 1).padStart(word.address < 9999 ? 4 : 5, "0");
  const element = h(
    "tr",
    { "data-address": word.address },
    h("td", { class: "number" }, String(word.address)),
    h("td", { class: "number faint" }, traditional),
    h("th", { scope: "row" }, word.name),
    raw, hex, value,
  );
  return {
    element,
    show(now) {
      setText(raw, String(now.raw));
      setText(hex, kind === "coils" ? "" : now.raw.toString(16).toUpperCase().padStart(4, "0"));
      if (!lamps) setText(value, now.value);
      lamps?.forEach((lamp, index) => setAttribute(lamp, "data-on", now.bits[index].on));
    },
  };
}

export function registers({ cell, signal }, target) {
  const body = h("div");
  let lines = [];
  const layOut = rebuilder(body, (blocks) => {
    if (typeof blocks === "string") return note(blocks);
    lines = blocks.map((block) => block.words.map((word) => line(word, block.kind)));
    const panels = blocks.map((block, index) =>
      panel(
        TITLES[block.kind] + (block.where && ` (in ${block.where})`),
        table([">Address", ">Number", "Word", ">Value", ">Hex", "Meaning"], lines[index].map((each) => each.element)),
      ),
    );
    const column = (status) => h("div", { class: "stack" }, panels.filter((_, index) => (blocks[index].kind === "status") === status));
    return blocks.length
      ? h("div", { class: "registers" }, column(false), column(true))
      : note("Modbus is switched off, and no PLC is polled for this clamp.");
  });

  function show(blocks) {
    const layout = ({ address, name, bits }) => ({ address, name, bits: bits?.map(({ bit, name }) => ({ bit, name })) });
    layOut(blocks.map((block) => ({ ...block, words: block.words.map(layout) })));
    blocks.forEach((block, at) => block.words.forEach((word, index) => lines[at][index].show(word)));
  }

  follow(clampPath(target.name, "registers"), 200, signal, show, layOut);
  const choice = h(
    "select",
    { "aria-label": "Clamp", onchange: () => (location.hash = `#/registers/${encodeURIComponent(choice.value)}`) },
    cell.targets.map(({ name, slot }) => h("option", { value: name, selected: name === target.name }, `${name}, slot ${slot}`)),
  );
  return {
    element: h("div", { class: "stack" }, h("div", { class: "heading" }, h("h1", {}, "Registers"), choice), body),
    show() {},
  };
}
