// Two table rows for each clamp: what the plant does, and what the service believes.

export function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const inWords = (name) => name.replaceAll("_", " ").replace(/^io /, "I/O ");

const QUANTITIES = [["force_n", 0, "N"], ["gap_mm", 2, "mm"], ["temperature_c", 1, "°C"], ["bank_voltage_v", 1, "V"]];

function quantity(value, digits, unit = "") {
  return Number.isFinite(value) ? `${(Number(value.toFixed(digits)) || 0).toFixed(digits)} ${unit}`.trim() : "–";
}

export function clampRows(name, onChoose) {
  const [body, heading, button] = [make("tbody"), make("th"), make("button", name)];
  const [real, believed] = ["truth", "service"].map((label) => {
    const row = body.appendChild(make("tr", "", label));
    const cells = [make("td", label, "soft"), ...QUANTITIES.map(() => make("td", "", "number")), make("td")];
    row.append(...cells);
    return cells.slice(1);
  });
  heading.rowSpan = 2;
  heading.append(button);
  body.firstChild.prepend(heading);
  body.addEventListener("click", onChoose);
  return {
    element: body,
    show(truth, estimate, chosen) {
      button.ariaPressed = chosen;
      QUANTITIES.forEach(([key, digits, unit], index) => {
        const read = (column) => (estimate?.fresh ? estimate[column] : NaN);
        const bounds = () => `${quantity(read("temperature_low_c"), 0)} to ${quantity(read("temperature_high_c"), 0, unit)}`;
        setText(real[index], quantity(truth[key], digits, unit));
        setText(believed[index], key === "temperature_c" && estimate?.fresh ? bounds() : quantity(read(key), digits, unit));
      });
      const trouble = estimate?.fault_code || estimate?.warning_code;
      const code = !trouble ? "" : estimate.fault_code ? ` ${trouble}` : `, warning ${trouble}`;
      believed.at(-1).title = estimate?.fault_text || estimate?.warning_text || "";
      setText(real.at(-1), truth.faults.map(inWords).join(", ") || "healthy");
      setText(believed.at(-1), estimate ? estimate.state_name + code : "–");
      real.at(-1).className = truth.faults.length ? "trouble" : "";
      believed.at(-1).className = trouble ? "trouble" : "";
    },
  };
}
