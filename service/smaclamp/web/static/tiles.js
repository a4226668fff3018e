// A clamp or fixture at a glance: a card with its schematic, or in a large cell a small tile.

import { h, setAttribute, setText } from "./dom.js";
import { gauges, stateBadge, troubleLabel } from "./parts.js";
import { schematic } from "./schematic.js";
import { clampLink, count, describe, KINDS } from "./words.js";

export function tile(cell, target, { small }) {
  const [badge, progress, aside] = [stateBadge(), h("p", { class: "progress" }), h("p", { class: "aside" })];
  const trouble = h("p", { class: "trouble" });
  const fixture = target.kind === "fixture";
  const [picture, levels] = small || fixture ? [] : [schematic(target), gauges(target)];
  const kind = fixture ? `Fixture of ${count(target.members.length, "clamp")}` : KINDS[target.kind];
  const element = h(
    "a",
    { class: small ? "tile small" : "tile", href: clampLink(target.name), "data-name": target.name },
    h("div", { class: "title" }, h("h3", { title: target.name }, target.name), (fixture || !small) && h("span", {}, small ? "Fixture" : kind)),
    picture?.element,
    badge.element,
    progress,
    aside,
    levels?.element,
    trouble,
  );
  return {
    element,
    show(row, stale) {
      const said = describe(cell, row, stale);
      const [first] = said.troubles;
      setAttribute(element, "data-tone", said.tone);
      setAttribute(element, "data-state", said.state);
      badge.show(said.state);
      setText(progress, said.progress);
      setText(aside, (small && said.aside.tiny) || said.aside.short);
      aside.classList.toggle("urgent", !stale && row.closing_soon);
      // On a small tile the state already says "Fault", and the text needs the room.
      setText(trouble, first ? `${small && first.is_fault ? first.code : troubleLabel(first)}: ${first.text}` : "");
      setAttribute(trouble, "title", trouble.textContent);
      picture?.show(row);
      levels?.show(row);
    },
  };
}
