// Each kind's mechanism, drawn to the right of the actuator, whose axis is at y = 100.
// `move(lift)` takes the rod's travel towards open, in drawing units. `travel` scales that travel.

import { svg } from "./dom.js";

const shape = (kind, d) => svg("path", { class: kind, d });
const moving = (...children) => svg("g", { class: "moving" }, ...children);

/** An arrow whose tip is at (x, y). The schematic scales it with the force. */
function arrow(x, y, degrees) {
  const head = svg("path", { class: "force moving", d: "M0 0-13-10v6h-19v8h19v6z" });
  return { head, element: svg("g", { transform: `translate(${x} ${y}) rotate(${degrees})` }, head) };
}

function vise() {
  const push = arrow(386, 100, 0);
  const jaw = moving(shape("steel", "M330 140V84l16-16h46v72z"), push.element);
  const part = shape("part", "M392 52h76v72h-76z");
  const body = shape("frame", "M300 140h168V68h34l26 26v68H300zM404 124h10v16h-10zM446 124h10v16h-10z");
  return {
    parts: [body, part, jaw],
    part,
    arrows: [push.head],
    rodEnd: 340,
    move: (lift) => (jaw.style.transform = `translateX(${-lift}px)`),
  };
}

function strap() {
  const push = arrow(463, 117, 90);
  const lever = moving(shape("steel", "M334 88h24v24l8 8h112v26h-30v-6h-90l-12 6-12-12z"), push.element);
  lever.style.transformOrigin = "347px 132px";
  const part = shape("part", "M424 146h104v28H424z");
  return {
    parts: [
      shape("frame", "M300 174h240v12H300zM330 174l10-42h14l10 42z"),
      part,
      lever,
      svg("circle", { class: "pin", cx: 347, cy: 132, r: 4 }),
    ],
    part,
    arrows: [push.head],
    rodEnd: 345,
    travel: 0.35,
    move: (lift) => (lever.style.transform = `rotate(${-Math.asin(lift / 32)}rad)`),
  };
}

function collet() {
  const TAPER = 0.25;
  const sleeve = moving(shape("steel", "M322 46h132v18l-64 16h-40v40h40l64 16v18H322z"));
  const upper = moving(shape("jaw", "M390 80l80-20v28h-80z"));
  const lower = moving(shape("jaw", "M390 120l80 20v-28h-80z"));
  const part = shape("part", "M400 88h144v24H400z");
  const pushes = [arrow(512, 85, 90), arrow(512, 115, -90)];
  return {
    parts: [shape("frame", "M470 40h14v38h-14zM470 122h14v38h-14z"), part, upper, lower, sleeve]
      .concat(pushes.map((push) => push.element)),
    part,
    arrows: pushes.map((push) => push.head),
    rodEnd: 330,
    move(lift) {
      sleeve.style.transform = `translateX(${-lift}px)`;
      upper.style.transform = `translateY(${-lift * TAPER}px)`;
      lower.style.transform = `translateY(${lift * TAPER}px)`;
    },
  };
}

function drawbar() {
  const pull = arrow(418, 100, 180);
  const part = moving(
    shape("part", "M358 91h12v5h22v-10l78-16v-8h8l4 6 4-6h8v28h44l10 10-10 10h-44v28h-8l-4-6-4 6h-8v-8l-78-16v-10h-22v5h-12z"),
    pull.element,
  );
  const upper = moving(shape("jaw", "M330 96V82h52v13h-11v-6h-27v7z"));
  const lower = moving(shape("jaw", "M330 104v14h52v-13h-11v6h-27v-7z"));
  upper.style.transformOrigin = lower.style.transformOrigin = "334px 100px";
  return {
    parts: [shape("frame", "M250 46h214v25l-68 14V68H250zM250 154h214v-25l-68-14v17H250z"), part, upper, lower],
    part,
    arrows: [pull.head],
    rodEnd: 336,
    pulls: true,
    travel: 0.6,
    move(lift) {
      const [out, spread] = [Math.max(0, lift), Math.max(0, lift) * 0.8];
      part.style.transform = `translateX(${out}px)`;
      upper.style.transform = `translateX(${lift}px) rotate(${-spread}deg)`;
      lower.style.transform = `translateX(${lift}px) rotate(${spread}deg)`;
    },
  };
}

export const MECHANISMS = { vise, strap, collet, drawbar };
