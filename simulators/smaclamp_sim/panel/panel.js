// Steers the simulator through its JSON API.

import { clampRows, inWords, make, setText } from "./truth.js";

const PERIOD_MS = 200;
const SPEEDS = [1, 2, 5, 10, 20];
const NO_PART = "no_workpiece";

const byId = (id) => document.getElementById(id);
const rows = new Map();
let latest, chosen, offered;
let refusal = "";
let polls = 0;

async function ask(path, method = "GET", body = undefined) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(path, { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(2000) });
  const content = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(content.error ?? response.statusText);
  return content;
}

/** The buttons toggle what the panel shows, so it shows a change as soon as that is made. */
async function steer(path, method, body) {
  refusal = await ask(path, method, body).then(() => "", (error) => error.message);
  await poll();
}

function toggleFault(fault) {
  const active = latest.clamps[chosen].faults.includes(fault);
  const sensor = !active && fault.startsWith("sensor_") && byId("sensor").value;
  const query = sensor ? `?sensor=${encodeURIComponent(sensor)}` : "";
  steer(`clamps/${encodeURIComponent(chosen)}/faults/${fault}${query}`, active ? "DELETE" : "PUT");
}

function button(label, value, onClick) {
  return Object.assign(make("button", label), { value, onclick: onClick });
}

function showFaults(truth) {
  if (offered !== chosen) {
    offered = chosen;
    const faults = truth.possible_faults.filter((fault) => fault !== NO_PART);
    byId("faults").replaceChildren(...faults.map((fault) => button(inWords(fault), fault, () => toggleFault(fault))));
    const sensors = truth.sensors.map((sensor) => new Option(inWords(sensor), sensor));
    byId("sensor").replaceChildren(new Option("its main sensor", ""), ...sensors);
    byId("which").hidden = !sensors.length;
    setText(byId("chosen"), chosen);
  }
  for (const each of byId("faults").children) each.ariaPressed = truth.faults.includes(each.value);
  const removed = truth.faults.includes(NO_PART);
  byId("part").ariaPressed = removed;
  setText(byId("part"), removed ? "Put the part back" : "Remove the part");
}

function showControls({ machine, clock }) {
  const turning = machine.spindle_rpm > 0;
  setText(byId("spindle"), turning ? "Stop" : "Run");
  setText(byId("permits"), turning ? `Turning at ${machine.spindle_rpm} 1/min: no permits` : "Stopped: releases are permitted");
  byId("spindle").ariaPressed = byId("rpm").disabled = turning;
  setText(byId("time"), `${clock.time_s.toFixed(1)} s simulated`);
  setText(byId("pause"), clock.paused ? "Resume" : "Pause");
  byId("pause").ariaPressed = clock.paused;
  byId("fixed").hidden = clock.adjustable;
  for (const each of byId("speeds").children) each.ariaPressed = Number(each.value) === clock.speed;
  for (const each of byId("clock").querySelectorAll("button")) each.disabled = !clock.adjustable;
}

function show() {
  const { clamps, estimates } = latest;
  if (!(chosen in clamps)) [chosen] = Object.keys(clamps);
  for (const [name, truth] of Object.entries(clamps)) {
    if (!rows.has(name)) {
      rows.set(name, clampRows(name, () => ((chosen = name), show())));
      document.querySelector("table").append(rows.get(name).element);
    }
    rows.get(name).show(truth, estimates?.[name], name === chosen);
  }
  byId("alone").hidden = Boolean(estimates);
  showFaults(clamps[chosen]);
  showControls(latest);
}

async function poll() {
  const number = ++polls;
  const asked = ["clamps", "machine", "clock", "links"].map((path) => ask(path));
  const answers = await Promise.all([...asked, ask("estimates").catch(() => null)]).catch(() => null);
  if (number !== polls) return; // A later poll knows better.
  const problem = answers ? refusal : "The simulator does not answer.";
  document.querySelector("main").inert = !answers;
  byId("problem").hidden = !problem;
  setText(byId("problem"), problem);
  if (!answers) return;
  const [clamps, machine, clock, links, estimates] = answers;
  latest = { clamps, machine, clock, estimates };
  byId("service").hidden = !links.service;
  if (links.service) byId("service").href = links.service;
  show();
}

byId("speeds").append(...SPEEDS.map((speed) => button(`${speed}×`, speed, () => steer("clock", "PUT", { speed }))));
byId("pause").onclick = () => steer("clock", "PUT", { paused: !latest.clock.paused });
byId("part").onclick = () => toggleFault(NO_PART);
byId("machine").onsubmit = (event) => {
  event.preventDefault();
  steer("machine", "PUT", { spindle_rpm: latest.machine.spindle_rpm > 0 ? 0 : byId("rpm").valueAsNumber });
};

for (;;) {
  if (!document.hidden) await poll();
  await new Promise((resolve) => setTimeout(resolve, PERIOD_MS));
}
