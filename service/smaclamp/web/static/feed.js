// The live data, and whether it can still be believed.

import { ask, Refusal, repeat } from "./api.js";
import { Recording } from "./recording.js";

const STALE_AFTER_MS = 1000;

export class Feed {
  /** The last answer, with `rows` for its columns. */
  frame = null;
  /** Why the frame is not to be believed, or "" while it is. */
  doubt = "Connecting to the service.";
  /** When a frame was last believed, by the browser's clock. */
  believedAt = null;

  #cell;
  #onChange;
  #expiry;
  #polling = new AbortController();

  constructor(cell, onChange) {
    this.#cell = cell;
    this.#onChange = onChange;
    this.recordings = cell.targets.map(() => new Recording());
  }

  start() {
    // A hidden or sleeping tab runs no timers, and must not come back showing an old "Clamped".
    document.addEventListener("visibilitychange", () => this.#doubt("The page was in the background."));
    repeat(this.#cell.targets.length > 80 ? 250 : 100, this.#polling.signal, () => this.#poll());
  }

  async #poll() {
    // Age counts from the question, so an answer that was held up on the way is old when it comes.
    const askedAt = performance.now();
    let frame;
    try {
      frame = await ask("live");
    } catch (error) {
      if (error.status === 401) this.#reload();
      return this.#doubt(error instanceof Refusal ? error.message : "The service does not answer.");
    }
    const left = STALE_AFTER_MS - (performance.now() - askedAt);
    if (frame.run !== this.#cell.run) {
      this.#doubt("The service has restarted.");
      this.#reload();
    } else if (frame.stalled) this.#doubt("The service answers, but its scan has stalled.");
    else if (left <= 0) this.#doubt("The service answers too slowly.");
    else if (!document.hidden) this.#accept(frame, left);
  }

  /** Only once: on a slow link, each further poll would cancel the reload that the last one began. */
  #reload() {
    this.#polling.abort();
    location.reload();
  }

  #accept(frame, lifeMs) {
    const columns = Object.entries(frame.columns);
    frame.rows = this.#cell.targets.map((_, index) => {
      const row = Object.fromEntries(columns.map(([key, column]) => [key, column[index]]));
      this.recordings[index].add(frame.time_s, row);
      return row;
    });
    Object.assign(this, { frame, doubt: "", believedAt: new Date() });
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.#doubt("The service does not answer."), lifeMs);
    this.#onChange();
  }

  #doubt(reason) {
    clearTimeout(this.#expiry);
    if (this.frame && !this.doubt) {
      for (const recording of this.recordings) recording.interrupt();
    }
    this.doubt = reason;
    this.#onChange();
  }
}
