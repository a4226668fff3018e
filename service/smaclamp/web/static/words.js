// Puts a clamp's signals into words. These numbers are fixed in the service's interface.

export const State = {
  STARTING: 0, CLAMPED: 1, CHARGING: 2, RELEASING: 3, OPEN: 4, COOLING: 5, EMPTY: 6, FAULT: 7,
};
export const ACCEPTED = 1;
const BLOCKED = 10;

export const KINDS = {
  vise: "Vise",
  collet: "Collet chuck",
  drawbar: "Drawbar",
  strap: "Strap clamp",
  fixture: "Fixture",
};

const READINGS = {
  force_n: [0, "N", "force", "≥"],
  gap_mm: [2, "mm", "position", "≈"],
  temperature_c: [0, "°C", "temperature", "≈"],
  bank_voltage_v: [1, "V", "bank_voltage", ""],
};

const formats = [0, 1, 2, 3].map(
  (digits) => new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);

/** Thousands are set off by a thin space, since a comma is the decimal mark for half of the users. */
export function quantity(value, digits, unit = "") {
  if (!Number.isFinite(value)) return "–";
  const text = formats[digits].format(Number(value.toFixed(digits)) || 0);
  return text.replaceAll(",", "\u202f").replace("-", "−") + (unit && `\u00a0${unit}`);
}

/** A measured signal as text. What no sensor measures is marked as an estimate or as a lower bound. */
export function reading(target, row, key) {
  const [digits, unit, sensor, mark] = READINGS[key];
  if (!row.fresh || !Number.isFinite(row[key])) return "–";
  return (target.sensors.includes(sensor) ? "" : `${mark}\u00a0`) + quantity(row[key], digits, unit);
}

export function count(number, noun) {
  return `${quantity(number, 0)} ${noun}${number === 1 ? "" : "s"}`;
}

export function clockTime(date) {
  const time = date.toLocaleTimeString([], { hour12: false });
  return date.toDateString() === new Date().toDateString() ? time : `${date.toLocaleDateString()} ${time}`;
}

// A wait is rounded up, and a time left is rounded down: neither may flatter.
const wait = (seconds) => quantity(Math.ceil(seconds * 10) / 10, 1, "s");
const left = (seconds) => quantity(Math.floor(seconds * 10) / 10, 1, "s");

function progress(row) {
  switch (row.state) {
    case State.STARTING:
      return "Waiting until the state is sure";
    case State.CLAMPED:
    case State.EMPTY:
      if (row.release_result !== ACCEPTED) return row.clamped ? "Holding" : "Closed on nothing";
      return row.ready_to_release ? "Ready to release" : "Getting ready to release";
    case State.CHARGING:
      return "Waiting for the bank";
    case State.RELEASING:
      return "Heating, not yet clear";
    case State.OPEN:
      return `Open for at least ${left(row.open_time_left_s)}`;
    case State.COOLING:
      return row.time_to_clamped_s > 0 ? `Clamped in ${wait(row.time_to_clamped_s)}` : "Not yet clamped";
    default:
      return "Latched until Reset";
  }
}

function block(cell, row) {
  if (row.release_result !== BLOCKED) return cell.results[row.release_result];
  const code = row.troubles.find((each) => cell.troubles[each].blocks_release);
  return code
    ? { label: `warning ${code}`, meaning: `warning ${code} must be cured first` }
    : { label: "no safe dose", meaning: "no safe dose is sure to open it. Run smaclamp check" };
}

function aside(cell, row) {
  if (!row.fresh) return { short: "No fresh readings", long: "There are no fresh readings from its I/O module." };
  if (row.closing_soon) {
    const text = row.open ? "Closing soon: keep clear" : "Closing: keep clear";
    return { short: text, long: `${text} of the jaw.` };
  }
  if (row.hold_time_left_s > 0) {
    const text = `Held for ${quantity(Math.floor(row.hold_time_left_s), 0, "s")} more`;
    return { short: text, long: `${text}, or until Clamp.` };
  }
  if (row.release_result !== ACCEPTED) {
    const { label, meaning } = block(cell, row);
    return { tiny: `Blocked: ${label}`, short: `Release blocked: ${label}`, long: `Release blocked: ${meaning}.` };
  }
  if (row.owner) return { short: `Owned by ${row.owner}`, long: `Only ${row.owner} may command it.` };
  return { short: "", long: "" };
}

/** What every view says of a clamp. With `stale` data the only honest state is "Unknown". */
export function describe(cell, row, stale) {
  const label = cell.states[row.state].label;
  if (stale) {
    const nothing = { short: "", long: "" };
    return { state: "Unknown", tone: "stale", progress: `Last seen: ${label}`, aside: nothing, troubles: [] };
  }
  // The fault that latched first is the cause, so it leads. Then comes whatever blocks a release.
  const rank = (code) => (code === row.fault_code ? 0 : cell.troubles[code].blocks_release ? 1 : 2);
  const codes = [...row.troubles].sort((a, b) => rank(a) - rank(b));
  const troubles = codes.map((code) => ({ code, ...cell.troubles[code] }));
  const tone = row.fault ? "fault" : row.warning || !row.fresh ? "warning" : "normal";
  return { state: label, tone, progress: progress(row), aside: aside(cell, row), troubles };
}

export function clampLink(name) {
  return `#/clamp/${encodeURIComponent(name)}`;
}
