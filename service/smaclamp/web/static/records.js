// What the journal knows: events, the last cycles, and wear.

import { clampPath, follow } from "./api.js";
import { h, note, rebuilder, table } from "./dom.js";
import { bar } from "./parts.js";
import { ACCEPTED, clampLink, clockTime, quantity, State } from "./words.js";

const PERIOD_MS = 1000;

function sentence(entry) {
  const name = entry.name.charAt(0).toUpperCase() + entry.name.slice(1);
  switch (entry.kind) {
    case "command":
      return entry.code === ACCEPTED ? `${name} accepted` : `${name} refused. ${entry.text}`;
    case "release":
      return `Release ${entry.code} recorded`;
    case "fault":
      return `Fault ${entry.code}: ${entry.text}`;
    case "warning":
      return `Warning ${entry.code}: ${entry.text}`;
    case "cleared":
      return `Cleared ${entry.code}: ${entry.text}`;
    case "state":
      return entry.text.replace(" to ", " → ");
    default:
      return [entry.kind === "service" ? `Service ${entry.name}` : name, entry.text].filter(Boolean).join(": ");
  }
}

/** The events of one clamp, or with no `target` those of the whole cell. */
export function events({ signal }, { target, limit }) {
  const element = h("div", { class: "events" });
  const row = (entry) =>
    h(
      "tr",
      { "data-tone": entry.kind },
      h("td", { class: "faint" }, clockTime(new Date(entry.time))),
      !target && h("td", { class: "name" }, entry.target && h("a", { href: clampLink(entry.target) }, entry.target)),
      h("td", {}, sentence(entry) + (entry.count > 1 ? ` (${entry.count} times)` : "")),
      h("td", { class: "faint" }, entry.master),
    );
  const show = rebuilder(element, (entries) => {
    if (typeof entries === "string") return note(entries);
    if (!entries.length) return note("Nothing has happened yet.");
    return table(["Time", !target && "Clamp", "Event", "By"].filter(Boolean), entries.map(row));
  });
  follow(`${target ? clampPath(target.name, "events") : "events"}?limit=${limit}`, PERIOD_MS, signal, show, show);
  return element;
}

function cycleTable(cell, cycles, onChoose) {
  if (!cycles.length) return note("No cycle has ended yet.");
  const number = (...value) => h("td", { class: "number" }, quantity(...value));
  const row = (cycle) =>
    h(
      "tr",
      { "data-tone": cycle.ended_in === State.FAULT && "fault" },
      h("td", {}, h("button", { title: "Plot this cycle", onclick: () => onChoose(cycle.number) }, `Plot ${cycle.number}`)),
      h("td", { class: "faint" }, clockTime(new Date(cycle.time))),
      h("td", {}, cell.states[cycle.ended_in].label),
      number(cycle.release_s, 2, "s"),
      number(cycle.open_s, 1, "s"),
      number(cycle.clamp_s, 1, "s"),
      number(cycle.dose_j, 0, "J"),
      number(cycle.peak_temperature_c, 0, "°C"),
    );
  return table(["Cycle", "Ended", "In", ">Release", ">Open", ">Clamp", ">Dose", ">Peak"], cycles.map(row));
}

function wearFacts(wear) {
  if (!wear) return note("The journal has no record of this element yet.");
  const life = bar();
  life.show(wear.remaining_life_pct / 100);
  const drifts = Object.entries(wear.drift_pct).map(([name, drift]) => [`Drift in ${name}`, quantity(drift, 1, "%")]);
  const facts = [
    ["Life left", quantity(Math.floor(wear.remaining_life_pct * 10) / 10, 1, "%")],
    ["Cycles", `${quantity(wear.cycles, 0)} of about ${quantity(Number(wear.expected_cycles?.toPrecision(2)), 0)}`],
    ["Time hot", quantity(wear.hot_time_h, 2, "h")],
    ...(drifts.length ? drifts : [["Drift", "not measured yet"]]),
  ];
  return [life.element, h("dl", { class: "facts" }, facts.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]))];
}

/** A clamp's last cycles and its wear. `onChoose` gets the number of a cycle to plot. */
export function record({ cell, signal }, target, onChoose) {
  const [cycles, wear] = [h("div", { class: "cycles" }), h("div", { class: "wear" })];
  const orNote = (build) => (data) => (typeof data === "string" ? note(data) : build(data));
  const showCycles = rebuilder(cycles, orNote((data) => cycleTable(cell, data, onChoose)));
  const showWear = rebuilder(wear, orNote(wearFacts));
  const show = (data) => {
    showCycles(data.cycles ?? data);
    showWear(typeof data === "string" ? data : data.wear);
  };
  follow(clampPath(target.name, "record"), PERIOD_MS, signal, show, show);
  return { cycles, wear };
}
