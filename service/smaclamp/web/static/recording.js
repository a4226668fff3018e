// The last minutes of one clamp, kept in the browser for its plots.

const LENGTH = 2000;
const MEASURED = [
  "temperature_c", "temperature_low_c", "temperature_high_c", "bank_voltage_v", "gap_mm", "force_n",
];

export class Recording {
  #count = 0;
  #time = new Float64Array(LENGTH);
  #columns = Object.fromEntries(["state", ...MEASURED].map((key) => [key, new Float32Array(LENGTH)]));

  add(time, row) {
    if (this.#count && time <= this.#time[this.#count - 1]) return; // The simulator is paused.
    const at = this.#next(time);
    this.#columns.state[at] = row.state;
    for (const key of MEASURED) this.#columns[key][at] = row.fresh ? (row[key] ?? NaN) : NaN;
  }

  /** Breaks the lines, so that no plot draws across a time that nobody saw. */
  interrupt() {
    const at = this.#next(this.#time[this.#count - 1]);
    for (const column of Object.values(this.#columns)) column[at] = NaN;
  }

  /** Columns by signal, and `time_s`, from just before `from` on. */
  since(from) {
    let first = this.#count;
    while (first > 0 && this.#time[--first] > from);
    const columns = Object.entries({ time_s: this.#time, ...this.#columns });
    return Object.fromEntries(columns.map(([key, column]) => [key, column.subarray(first, this.#count)]));
  }

  #next(time) {
    if (this.#count === LENGTH) {
      const dropped = LENGTH / 10;
      for (const column of [this.#time, ...Object.values(this.#columns)]) column.copyWithin(0, dropped);
      this.#count -= dropped;
    }
    this.#time[this.#count] = time;
    return this.#count++;
  }
}
