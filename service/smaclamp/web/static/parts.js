// Small pieces that the overview and a clamp's view share.

import { h, setAttribute, setText, svg } from "./dom.js";
import { reading } from "./words.js";

// A state has a shape as well as a word, so that it reads from across the shop without colour.
const JAWS_SHUT = "M3 3v18h3V3zM18 3v18h3V3z";
const JAWS_APART = "M0 3v18h3V3zM21 3v18h3V3z";
const PART = "M7 7h10v10H7z";
const LOOSE_PART = "M7 7h10v10H7zM8.6 8.6v6.8h6.8V8.6z";
const DOTS = "M4 11h4v3H4zM10 11h4v3h-4zM16 11h4v3h-4z";
const SHAPES = {
  Clamped: JAWS_SHUT + PART,
  Charging: JAWS_SHUT + LOOSE_PART,
  Releasing: JAWS_SHUT + LOOSE_PART,
  Open: JAWS_APART + LOOSE_PART,
  Cooling: JAWS_SHUT + LOOSE_PART,
  Empty: "M8 3v18h3V3zM13 3v18h3V3z",
  Fault: "M12 2 24 22H0zM10.8 9v7h2.4V9zM10.8 17.5v2.4h2.4v-2.4z",
};

export function stateBadge() {
  const shape = svg("path", { "fill-rule": "evenodd" });
  const word = h("span");
  return {
    element: h("span", { class: "state" }, svg("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, shape), word),
    show(state) {
      setText(word, state);
      setAttribute(shape, "d", SHAPES[state] ?? DOTS);
    },
  };
}

/** A bar for a share of 0 to 1, with an optional mark on it. */
export function bar(mark) {
  const level = h("i");
  const element = h("span", { class: "bar" }, level);
  if (mark) element.appendChild(h("b")).style.left = `${mark * 100}%`;
  return {
    element,
    show(share) {
      level.style.transform = `scaleX(${Math.min(1, Math.max(0, share || 0)).toFixed(2)})`;
    },
  };
}

function gauge(label, mark) {
  const [value, level] = [h("span", { class: "value" }), bar(mark)];
  return {
    element: h("div", { class: "gauge" }, h("span", {}, label), level.element, value),
    show(text, share) {
      setText(value, text);
      level.show(share);
    },
  };
}

const MIN_FORCE_AT = 0.6;

/** Force against its minimum (the mark), temperature against its limit, and the bank's charge. */
export function gauges(target) {
  const [force, heat, bank] = [gauge("Force", MIN_FORCE_AT), gauge("Element"), gauge("Bank")];
  const element = h("div", { class: "gauges" }, force.element, heat.element, !!target.max_voltage_v && bank.element);
  return {
    element,
    show(row) {
      const show = (each, key, full) => each.show(reading(target, row, key), row.fresh ? row[key] / full : 0);
      show(force, "force_n", row.min_force_n / MIN_FORCE_AT);
      show(heat, "temperature_c", target.max_temperature_c);
      show(bank, "bank_voltage_v", target.max_voltage_v);
    },
  };
}

export function troubleLabel(trouble) {
  return `${trouble.is_fault ? "Fault" : "Warning"} ${trouble.code}`;
}
