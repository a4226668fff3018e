// A clamp in section: spring and element between two flanges, the mechanism, and the bank that heats it.
// The gap is drawn far larger than life.

import { setAttribute, setText, svg } from "./dom.js";
import { MECHANISMS } from "./mechanisms.js";
import { quantity, reading } from "./words.js";

const [LEFT, RIGHT] = [44, 236];
const SPAN = RIGHT - LEFT;
const LIFT_AT_CLEARANCE = 14;

const within = (value, low, high) => Math.min(high, Math.max(low, value || 0));
const times = (number, draw) => Array.from({ length: number }, (_, index) => draw(index)).join("");

const SPRINGS = {
  helical: () => `M${LEFT} 122` + times(8, () => `l${SPAN / 24} -44l${SPAN / 12} 44`),
  disc: () =>
    times(12, (index) => {
      const [x, step] = [LEFT + (index * SPAN) / 12, SPAN / 24];
      return `M${x} 93l${step} -19l${step} 19M${x} 107l${step} 19l${step} -19`;
    }),
  bellows: () => {
    const wave = (out, along) => times(8, () => `v${out}a6 6 0 0 1 ${along} 0v${-out}a6 6 0 0 0 ${along} 0`);
    return `M${LEFT} 86${wave(-6, SPAN / 16)}V114${wave(6, -SPAN / 16)}z`;
  },
};

function actuator(target, mechanism) {
  const strands = target.form === "foil" ? [57, 143] : [51, 57, 63, 137, 143, 149];
  const element = svg("path", { class: `element ${target.form}`, d: strands.map((y) => `M${LEFT} ${y}H${RIGHT}`).join("") });
  const spring = svg("path", { class: `spring ${target.spring}`, d: SPRINGS[target.spring]() });
  const stretched = svg("g", { class: "moving" }, spring, element);
  // A drawbar's spring pulls the tool in, so its far flange is the one that moves.
  const [fixedAt, freeAt] = mechanism.pulls ? [RIGHT, LEFT - 14] : [LEFT - 14, RIGHT];
  stretched.style.transformOrigin = `${mechanism.pulls ? RIGHT : LEFT}px 0`;
  const flange = (kind, x) => svg("rect", { class: kind, x, y: 42, width: 14, height: 116, rx: 2 });
  const rod = svg("rect", { class: "steel", x: freeAt + 7, y: 95, width: mechanism.rodEnd - freeAt - 7, height: 10 });
  const free = svg("g", { class: "moving" }, rod, flange("steel", freeAt));
  return {
    parts: [stretched, flange("frame", fixedAt), free],
    move(lift) {
      stretched.style.transform = `scaleX(${1 - lift / SPAN})`;
      free.style.transform = `translateX(${mechanism.pulls ? lift : -lift}px)`;
    },
  };
}

function circuit(target, mechanism) {
  const text = (x, y, anchor = "middle") => svg("text", { x, y, "text-anchor": anchor });
  const [heat, speed, bank, contact] = [text(30, 26, "start"), text(430, 26), text(100, 250), text(204, 250)];
  const [force, gap] = [text(430, 228), text(430, 250)];
  const level = svg("rect", { class: "level moving", x: 67, y: 199, width: 74, height: 22, rx: 2 });
  const leads = svg("path", { class: "lead" });
  level.style.transformOrigin = "67px 0";
  return {
    parts: [
      leads,
      svg("rect", { class: "bank", x: 63, y: 195, width: 82, height: 30, rx: 5 }),
      level,
      svg("path", { class: "lead blade moving", d: "M184 210h32" }),
      ...[184, 216].map((cx) => svg("circle", { class: "pin", cx, cy: 210, r: 3.5 })),
      heat, speed, bank, contact, force, gap,
    ],
    show(row, lift) {
      const [near, far] = mechanism.pulls ? [37 + lift, 243] : [37, 243 - lift];
      setAttribute(leads, "d", `M${near} 150L37 185v25h26M145 210h39M216 210h27v-25L${far} 150`);
      const read = (key) => reading(target, row, key);
      const [topSpeed, charge] = row.fresh ? [row.max_spindle_speed_rpm, row.bank_voltage_v / target.max_voltage_v] : [];
      level.style.transform = `scaleX(${within(charge, 0, 1).toFixed(2)})`;
      setText(heat, `Element ${read("temperature_c")}`);
      setText(speed, target.turns ? `Top speed ${quantity(topSpeed, 0)}/min` : "");
      setText(bank, target.max_voltage_v ? `${row.charging ? "Charging" : "Bank"} ${read("bank_voltage_v")}` : "Supply");
      setText(contact, row.heating ? "Heating" : "No heat");
      setText(force, `Force ${read("force_n")}`);
      setText(gap, `Gap ${read("gap_mm")}`);
    },
  };
}

export function schematic(target, { labelled = false } = {}) {
  const mechanism = MECHANISMS[target.kind]();
  const drive = actuator(target, mechanism);
  const wiring = labelled ? circuit(target, mechanism) : null;
  const air = target.has_air && svg("path", { class: "air", d: times(5, (n) => `M${76 + n * 32} 184v-24m-5 6 5-6 5 6`) });
  const element = svg(
    "svg",
    { class: "schematic", viewBox: labelled ? "10 4 560 258" : "10 30 560 162", role: "img", "aria-label": `Schematic of ${target.name}` },
    wiring?.parts, drive.parts, mechanism.parts, air,
  );
  return {
    element,
    show(row) {
      // Whole steps, so that sensor noise does not keep an idle drawing in motion.
      const steps = Math.round(within(row.gap_mm / target.clearance_mm, -0.5, 1.7) * LIFT_AT_CLEARANCE);
      const lift = steps * (mechanism.travel ?? 1);
      drive.move(lift);
      mechanism.move(lift);
      wiring?.show(row, lift);
      const grip = row.fresh ? within(row.force_n / row.min_force_n, 0, 1) : 0;
      for (const head of mechanism.arrows) head.style.transform = `scale(${grip.toFixed(1)})`;
      mechanism.part.classList.toggle("absent", row.empty);
      element.classList.toggle("heating", row.heating);
      element.classList.toggle("blowing", row.air);
      element.style.setProperty("--heat", `${Math.round(within((row.temperature_c - 40) / 60, 0, 1) * 100)}%`);
    },
  };
}
