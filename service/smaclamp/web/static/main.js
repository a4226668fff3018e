// Starts the page, keeps its header, and shows the view that the address names.

import { ask, logOut, repeat, whoAmI } from "./api.js";
import { clampView } from "./clamp.js";
import { h, note, panel, setAttribute, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { login } from "./login.js";
import { overview } from "./overview.js";
import { events } from "./records.js";
import { registers } from "./registers.js";
import { clockTime, count } from "./words.js";

const byId = (id) => document.getElementById(id);

function still(element) {
  return { element, show() {} };
}

function openView(context) {
  const [, page = "", encoded] = location.hash.split("/");
  const { targets } = context.cell;
  const target = targets.find(({ name }) => encodeURIComponent(name) === encoded);
  if (encoded && !target) return still(note("This cell has no clamp of that name."));
  if (page === "clamp" && target) return clampView(context, target);
  if (page === "registers") return registers(context, target ?? targets[0]);
  if (page === "events") return still(panel("Events", events(context, { limit: 200 })));
  return overview(context);
}

function showDoubt(text) {
  byId("stale").hidden = !text;
  setText(byId("stale"), text);
  document.body.classList.toggle("stale", Boolean(text));
}

function showHeader(cell, { frame, doubt, believedAt }) {
  const since = believedAt ? `Stale since ${clockTime(believedAt)}. ` : "";
  showDoubt(doubt && `${since}${doubt} The state of the clamps is unknown.`);
  const pace = frame?.speed === 0 ? "Paused" : frame?.speed === 1 ? "Live" : `Live at ${frame?.speed}×`;
  setText(byId("link"), doubt ? "Stale" : pace);
  const clamps = doubt ? [] : frame.rows.filter((_, index) => cell.targets[index].kind !== "fixture");
  const [faults, warnings] = ["fault", "warning"].map((key) => clamps.filter((row) => row[key]).length);
  const troubles = faults ? count(faults, "fault") : warnings ? count(warnings, "warning") : "";
  byId("troubles").hidden = !troubles;
  setText(byId("troubles"), troubles);
  setAttribute(byId("troubles"), "data-tone", faults ? "fault" : "warning");
  const title = [doubt ? "Stale" : troubles, cell.name, "smaclamp"].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
}

function run(cell, visitor) {
  setText(byId("cell-name"), cell.name);
  const tabs = Object.entries({ Overview: "", Registers: "registers", Events: "events" }).map(([label, page]) =>
    h("a", { href: `#/${page}` }, label),
  );
  byId("tabs").append(...tabs);
  if (cell.simulator) byId("tabs").append(h("a", { href: cell.simulator, target: "_blank", rel: "noopener" }, "Simulator ↗"));
  if (visitor.name !== "anonymous") {
    const leave = h("button", { onclick: () => logOut().then(() => location.reload()) }, "Log out");
    byId("user").append(`${visitor.name}, ${visitor.role}`, leave);
  }

  let view, leaving;
  const feed = new Feed(cell, () => {
    showHeader(cell, feed);
    redraw();
  });

  /** Runs for each frame, and a view calls it when the user changes what it should show. */
  function redraw() {
    byId("view").hidden = !feed.frame;
    if (feed.frame) view.show(feed.frame, Boolean(feed.doubt));
  }

  function navigate() {
    leaving?.abort();
    leaving = new AbortController();
    view = openView({ cell, feed, visitor, redraw, signal: leaving.signal });
    byId("view").replaceChildren(view.element);
    const current = tabs.findLast((tab) => location.hash.startsWith(tab.hash)) ?? tabs[0];
    for (const tab of tabs) setAttribute(tab, "aria-current", tab === current);
    scrollTo(0, 0);
    redraw();
  }

  addEventListener("hashchange", navigate);
  navigate();
  feed.start();
}

const starting = new AbortController();
repeat(1000, starting.signal, async () => {
  let visitor, cell;
  try {
    visitor = await whoAmI();
    cell = visitor.name && (await ask("cell"));
  } catch {
    return showDoubt("The service does not answer.");
  }
  starting.abort();
  showDoubt("");
  if (cell) run(cell, visitor);
  else byId("view").replaceChildren(login(visitor));
});
