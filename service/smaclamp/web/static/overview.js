// Every clamp at a glance.

import { resetAll } from "./commands.js";
import { h, note, panel, setAttribute, setText } from "./dom.js";
import { events } from "./records.js";
import { tile } from "./tiles.js";
import { State } from "./words.js";

const MOST_CARDS = 12;
const MOVING = [State.CHARGING, State.RELEASING, State.COOLING];
const GROUPS = [
  { label: "All", has: () => true },
  { label: "Clamped", has: (row) => row.state === State.CLAMPED },
  { label: "Open", has: (row) => row.state === State.OPEN },
  { label: "In between", has: (row) => MOVING.includes(row.state) },
  { label: "Warning", has: (row) => row.warning, tone: "warning" },
  { label: "Fault", has: (row) => row.fault, tone: "fault" },
];

export function overview(context) {
  const { cell, redraw } = context;
  const small = cell.targets.length > MOST_CARDS;
  const tiles = cell.targets.map((target) => tile(cell, target, { small }));
  const isClamp = (_, index) => cell.targets[index].kind !== "fixture";
  let chosen = GROUPS[0];
  const counters = GROUPS.map((group) => {
    const number = h("b");
    const choose = () => {
      chosen = group;
      redraw();
    };
    return { group, number, button: h("button", { onclick: choose }, number, group.label) };
  });
  const search = h("input", { type: "search", placeholder: "Find a clamp", "aria-label": "Find a clamp", oninput: redraw });
  const grid = (shown) => h("div", { class: small ? "tiles small" : "tiles" }, shown.map((each) => each.element));
  const fixtures = tiles.filter((each, index) => !isClamp(each, index));
  const reset = resetAll(context);
  const nothing = note("No clamp matches.");
  return {
    element: h(
      "div",
      { class: "stack" },
      h("div", { class: "counters" }, counters.map((counter) => counter.button), reset.element, small && search),
      fixtures.length > 0 && grid(fixtures),
      grid(tiles.filter(isClamp)),
      nothing,
      panel("Latest events", events(context, { limit: 8 })),
    ),
    show({ rows }, stale) {
      for (const { group, number, button } of counters) {
        const total = rows.filter(isClamp).filter(group.has).length;
        setText(number, stale && group !== GROUPS[0] ? "–" : String(total));
        setAttribute(button, "aria-pressed", group === chosen);
        setAttribute(button, "data-tone", (total && !stale && group.tone) || "normal");
      }
      reset.show(rows, stale);
      const wanted = search.value.trim().toLowerCase();
      tiles.forEach((each, index) => {
        const hidden = !chosen.has(rows[index]) || !cell.targets[index].name.toLowerCase().includes(wanted);
        each.element.toggleAttribute("hidden", hidden);
        if (!hidden) each.show(rows[index], stale);
      });
      nothing.toggleAttribute("hidden", tiles.some((each) => !each.element.hidden));
    },
  };
}
