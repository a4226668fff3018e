// The view of one clamp or fixture.

import { ask, clampPath } from "./api.js";
import { commands } from "./commands.js";
import { h, panel, rebuilder, setAttribute, setText } from "./dom.js";
import { stateBadge, troubleLabel } from "./parts.js";
import { plots } from "./plots.js";
import { events, record } from "./records.js";
import { schematic } from "./schematic.js";
import { tile } from "./tiles.js";
import { describe, KINDS } from "./words.js";

const WINDOWS = { "30 s": 30, "1 min": 60, "3 min": 180 };
const SPRINGS = { helical: "helical spring", disc: "disc springs", bellows: "gas bellows" };
const HOLDS = { none: "opens for one window", current: "held open by current", pulses: "held open by pulses" };

function status(context, target) {
  const [badge, progress, aside] = [stateBadge(), h("p", { class: "progress" }), h("p", { class: "aside" })];
  const [list, buttons] = [h("div"), commands(context, target)];
  const showTroubles = rebuilder(list, (troubles) =>
    troubles.map((trouble) =>
      h(
        "p",
        { class: "trouble", "data-tone": trouble.is_fault ? "fault" : "warning" },
        h("b", {}, `${troubleLabel(trouble)}: ${trouble.text}`),
        h("span", {}, trouble.remedy),
      ),
    ),
  );
  // The buttons come before the troubles, so that none moves under a finger when a fault comes.
  const element = h("section", { class: "panel status" }, badge.element, progress, aside, buttons.element, list);
  return {
    element,
    show(row, stale) {
      const said = describe(context.cell, row, stale);
      setAttribute(element, "data-tone", said.tone);
      badge.show(said.state);
      setText(progress, said.progress);
      setText(aside, said.aside.long);
      aside.classList.toggle("urgent", !stale && row.closing_soon);
      showTroubles(said.troubles);
      buttons.show(stale);
    },
  };
}

/** The live plots, which give way to the trace of a past cycle when one is chosen. */
function plotPanel({ cell, feed, redraw }, target, index) {
  const [chart, title] = [plots(cell, target, redraw), h("h2", {}, "Live")];
  let [seconds, trace] = [WINDOWS["30 s"], null];
  const choose = (span) => {
    [seconds, trace] = [span, null];
    setText(title, "Live");
    redraw();
  };
  const buttons = Object.entries(WINDOWS).map(([label, span]) => [span, h("button", { onclick: () => choose(span) }, label)]);
  const heading = h("div", { class: "heading" }, title, h("div", { class: "buttons" }, buttons.map(([, button]) => button)));
  const element = h("section", { class: "panel plot-panel" }, heading, chart.element);
  return {
    element,
    async recall(number) {
      try {
        const columns = Object.entries(await ask(clampPath(target.name, `traces/${number}`)));
        trace = Object.fromEntries(columns.map(([key, column]) => [key, column.map((value) => value ?? NaN)]));
        setText(title, `Cycle ${number}, from the journal`);
        redraw();
      } catch (error) {
        choose(seconds);
        setText(title, `Live. ${error.message}`);
      }
      element.scrollIntoView({ block: "nearest" });
    },
    show({ time_s: now, rows }) {
      for (const [span, button] of buttons) setAttribute(button, "aria-pressed", !trace && span === seconds);
      const axis = trace
        ? { from: 0, to: Math.max(1, trace.time_s.at(-1)), zero: 0 }
        : { from: now - seconds, to: now, zero: now };
      chart.draw(trace ?? feed.recordings[index].since(axis.from), { ...axis, minForce: rows[index].min_force_n });
    },
  };
}

function heading(target, ...facts) {
  const link = h("a", { href: `#/registers/${encodeURIComponent(target.name)}` }, "Registers");
  const summary = [KINDS[target.kind], ...facts, `slot ${target.slot}`].join(" · ");
  return h("div", { class: "heading" }, h("h1", {}, target.name), h("span", {}, summary), link);
}

const stack = (...children) => h("div", { class: "stack" }, ...children);

export function clampView(context, target) {
  const { cell } = context;
  const [index, state] = [cell.targets.indexOf(target), status(context, target)];
  const log = panel("Events", events(context, { target, limit: 9 }));

  if (target.kind === "fixture") {
    const members = target.members.map((member) => tile(cell, cell.targets[member], { small: false }));
    const grid = h("div", { class: "tiles" }, members.map((member) => member.element));
    return {
      element: stack(heading(target), state.element, grid, log),
      show({ rows }, stale) {
        state.show(rows[index], stale);
        members.forEach((member, at) => member.show(rows[target.members[at]], stale));
      },
    };
  }

  const [picture, chart] = [schematic(target, { labelled: true }), plotPanel(context, target, index)];
  const drawing = h("section", { class: "panel picture" }, picture.element);
  const { cycles, wear } = record(context, target, chart.recall);
  return {
    element: stack(
      heading(target, SPRINGS[target.spring], target.form, HOLDS[target.hold]),
      h("div", { class: "clamp" }, state.element, drawing, chart.element, panel("Wear", wear), panel("Last cycles", cycles), log),
    ),
    show(frame, stale) {
      state.show(frame.rows[index], stale);
      picture.show(frame.rows[index]);
      chart.show(frame);
    },
  };
}
