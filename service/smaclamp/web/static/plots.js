// Four plots on one time axis, under a strip of the clamp's states.

import { h } from "./dom.js";
import { quantity, State } from "./words.js";

const MARGIN = { left: 50, right: 10, top: 28, bottom: 24 };
const TITLE = 32;

function lanes(target, minForce) {
  const source = (sensor, otherwise) => (target.sensors.includes(sensor) ? "measured" : otherwise);
  return [
    {
      key: "temperature_c", title: "Temperature", unit: "°C", digits: 0,
      remark: `${source("temperature", "estimated")}, with its bounds`,
      band: ["temperature_low_c", "temperature_high_c"], mark: [target.max_temperature_c, "limit"],
    },
    target.max_voltage_v && {
      key: "bank_voltage_v", title: "Bank voltage", unit: "V", digits: 1,
      remark: "measured", mark: [target.max_voltage_v, "charger's limit"],
    },
    {
      key: "gap_mm", title: "Gap", unit: "mm", digits: 2,
      remark: source("position", "estimated"), mark: [target.clearance_mm, "clearance"], headroom: 1.6,
    },
    {
      key: "force_n", title: "Force", unit: "N", digits: 0,
      remark: source("force", "lower bound"), mark: [minForce, "minimum"], headroom: 1.3,
    },
  ].filter(Boolean);
}

/** The smallest of 1, 2 and 5 times a power of ten that cuts `span` into at most `most` steps. */
function step(span, most) {
  const power = 10 ** Math.floor(Math.log10(span / most));
  return [1, 2, 5, 10].map((factor) => factor * power).find((size) => span / size <= most);
}

/** Index ranges over which every one of the columns has a value. */
function runs(...columns) {
  const found = [];
  for (let index = 0; index < columns[0].length; index++) {
    if (!columns.every((column) => Number.isFinite(column[index]))) continue;
    if (found.at(-1)?.at(-1) === index - 1) found.at(-1).push(index);
    else found.push([index]);
  }
  return found;
}

class Drawing {
  constructor(canvas, from, to) {
    const [style, ratio] = [getComputedStyle(canvas), devicePixelRatio];
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const pixels = { width: Math.round(this.width * ratio), height: Math.round(this.height * ratio) };
    if (canvas.width !== pixels.width || canvas.height !== pixels.height) Object.assign(canvas, pixels);
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.pen.textBaseline = "middle";
    this.pen.lineJoin = "round";
    this.colour = (name) => style.getPropertyValue(`--${name}`);
    this.font = style.fontFamily;
    [this.left, this.right] = [MARGIN.left, this.width - MARGIN.right];
    this.x = (time) => this.left + Math.max(0, (time - from) / (to - from)) * (this.right - this.left);
  }

  text(text, x, y, { colour = "soft", align = "left", font = "11px" } = {}) {
    Object.assign(this.pen, { fillStyle: this.colour(colour), textAlign: align, font: `${font} ${this.font}` });
    this.pen.fillText(text, x, y);
    return this.pen.measureText(text).width;
  }

  line(points, colour, { width = 1, dash = [] } = {}) {
    this.#trace(points);
    Object.assign(this.pen, { strokeStyle: this.colour(colour), lineWidth: width });
    this.pen.setLineDash(dash);
    this.pen.stroke();
  }

  area(points, colour) {
    this.#trace(points);
    this.pen.fillStyle = this.colour(colour);
    this.pen.fill();
  }

  #trace(points) {
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(x, y);
  }
}

function drawStates(drawing, cell, { time_s: time, state }) {
  const fills = { [State.CLAMPED]: "steel", [State.OPEN]: "accent", [State.FAULT]: "fault" };
  for (let first = 0, next = 1; first < time.length; first = next++) {
    while (next < time.length && state[next] === state[first]) next++;
    if (!Number.isFinite(state[first])) continue;
    const [start, end] = [drawing.x(time[first]), drawing.x(time[Math.min(next, time.length - 1)])];
    const fill = fills[state[first]] ?? "band";
    drawing.area([[start, 4], [end, 4], [end, 26], [start, 26]], fill);
    const colour = fill === "accent" || fill === "fault" ? "panel" : "ink";
    const { label } = cell.states[state[first]];
    if (end - start > 12 + 6.5 * label.length) drawing.text(label, start + 7, 15.5, { colour, font: "500 11px" });
  }
}

function drawLane(drawing, lane, series, top, bottom, cursor) {
  const { left, right } = drawing;
  const values = series[lane.key];
  const band = lane.band?.every((key) => series[key]) ? lane.band.map((key) => series[key]) : [];
  const seen = [values, ...band].flatMap((column) => Array.from(column).filter(Number.isFinite));
  const high = Math.max(lane.mark[0] * (lane.headroom ?? 1.08), ...seen.map((value) => value * 1.05));
  const low = Math.min(0, ...seen);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top - TITLE);
  const points = (column, run) => run.map((index) => [drawing.x(series.time_s[index]), y(column[index])]);

  const size = step(high - low, 4);
  for (let tick = Math.ceil(low / size) * size; tick <= high; tick += size) {
    const level = Math.round(y(tick)) + 0.5;
    drawing.line([[left, level], [right, level]], "rule");
    drawing.text(quantity(tick, size < 0.1 ? 2 : size < 1 ? 1 : 0), left - 7, level, { align: "right" });
  }
  for (const run of band.length ? runs(...band) : []) {
    drawing.area([...points(band[0], run), ...points(band[1], run).reverse()], "band");
  }
  const marked = y(lane.mark[0]);
  drawing.line([[left, marked], [right, marked]], "soft", { dash: [5, 4] });
  for (const run of runs(values)) drawing.line(points(values, run), "accent", { width: 2 });

  const line = top + 19;
  let x = left + drawing.text(lane.title, left, line, { colour: "ink", font: "600 13px" }) + 8;
  if (right - left > 520) x += drawing.text(lane.remark, x, line, { font: "12px" }) + 14;
  if (right - left > 340) {
    drawing.line([[x, line], [x + 14, line]], "soft", { dash: [5, 4] });
    drawing.text(`${lane.mark[1]} ${quantity(lane.mark[0], lane.digits, lane.unit)}`, x + 19, line, { font: "12px" });
  }
  const bounds = band.length ? ` (${band.map((column) => quantity(column[cursor], 0)).join(" to ")})` : "";
  const reading = quantity(values[cursor], lane.digits, lane.unit) + bounds;
  drawing.text(reading, right, line, { colour: "ink", align: "right", font: "600 13px" });
}

/** `redraw` is called when the pointer moves the cursor. */
export function plots(cell, target, redraw) {
  const canvas = h("canvas", { class: "plots", role: "img", "aria-label": "Temperature, bank voltage, gap and force over time" });
  let pointer = null;
  const point = (x) => {
    pointer = x;
    redraw();
  };
  canvas.addEventListener("pointermove", (event) => point(event.offsetX));
  canvas.addEventListener("pointerleave", () => point(null));
  return {
    element: canvas,
    /** `series` has a column for each signal, and `time_s`. The axis counts from `zero`. */
    draw(series, { from, to, zero, minForce }) {
      const drawing = new Drawing(canvas, from, to);
      const bottom = drawing.height - MARGIN.bottom;
      const size = step(to - from, Math.max(2, drawing.width / 90));
      for (let tick = Math.ceil((from - zero) / size - 1e-6) * size; tick <= to - zero + 1e-6; tick += size) {
        const x = drawing.x(zero + tick);
        const label = tick === 0 && zero === to ? "now" : quantity(tick, size < 1 ? 1 : 0, "s");
        drawing.line([[x, bottom], [x, bottom + 4]], "edge");
        drawing.text(label, x, bottom + 15, { align: x > drawing.right - 12 ? "right" : "center" });
      }
      const pointed = pointer === null ? -1 : series.time_s.findIndex((time) => drawing.x(time) >= pointer);
      const cursor = pointed < 0 ? series.time_s.length - 1 : pointed;
      drawStates(drawing, cell, series);
      const shown = lanes(target, minForce).filter((lane) => series[lane.key]);
      const height = (bottom - MARGIN.top) / shown.length;
      shown.forEach((lane, index) => {
        const top = MARGIN.top + index * height;
        drawLane(drawing, lane, series, top, top + height, cursor);
      });
      if (pointed >= 0) {
        const x = drawing.x(series.time_s[pointed]);
        drawing.line([[x, 4], [x, bottom]], "edge");
      }
    },
  };
}
