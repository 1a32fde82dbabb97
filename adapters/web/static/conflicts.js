// What broke and why: the standing violations, the last refused pack, and a preview that does not fit.

import { drawChain, walk } from "./chain.js";
import { button, byId, element, unchanged } from "./dom.js";
import { Format, count, ticksPerSecond } from "./format.js";

const MOST_TABS = 30;
const KINDS = {
  violated: ["✕", "is violated", "It is suspended, and the rest of the plan is still watched."],
  refused: ["⊘", "was refused", "The plan is as it was."],
  past: ["✕", "was violated", ""],
  preview: ["?", "would be refused", "Nothing has changed."],
  foreseen: ["?", "would be violated", "Nothing has changed."],
};

/** A random id, such as the client gives a pack that has none, is known well enough by its start. */
export function packName({ pack, seq, dry_run: tried }) {
  if (/^[0-9a-f]{32}$/.test(pack)) return `${pack.slice(0, 8)}…`;
  return pack ?? (tried ? "A dry run" : seq === null ? "A pack" : `Pack ${seq}`);
}

export class Conflicts {
  involved = new Set(); // the variables of the conflict on show
  #passing = new Map(); // those that are not standing violations, by source: "refusal", "feed", "preview"
  #chosen = null;
  #drawn = [];

  constructor(page) {
    this.page = page;
  }

  reset() {
    this.#passing.clear();
  }

  /** A refusal stays on show until the plan next changes. It never takes the place of a violation. */
  hear(result) {
    if (result.seq === null || result.duplicate) return;
    if (result.conflict) this.#passing.set("refusal", cases(result)[0]);
    else if (result.now === undefined && !result.observed) this.#passing.delete("refusal");
    if (result.violations && !this.#passing.has("feed")) this.#chosen = result.violations[0].conflict;
  }

  choose(conflict) {
    this.#chosen = conflict ?? this.#chosen;
    this.page.redraw();
  }

  /** Puts a result's conflict on show, or with null takes that source's away. */
  show(source, result) {
    const [found] = result ? cases(result) : [];
    if (found) this.#passing.set(source, found);
    else this.#passing.delete(source);
    this.choose(found?.conflict);
    if (found) requestAnimationFrame(() => byId("conflicts").scrollIntoView({ block: "nearest" }));
  }

  draw({ model, format }) {
    const all = new Map();
    for (const [name, conflict] of model.violations) {
      if (all.size < MOST_TABS || conflict === this.#chosen)
        all.set(conflict, { kind: "violated", name, conflict });
    }
    const more = model.violations.size - all.size;
    for (const each of this.#passing.values()) if (!all.has(each.conflict)) all.set(each.conflict, each);
    const shown = all.get(this.#chosen) ?? all.values().next().value;
    const drawn = [shown?.conflict, shown?.kind, format.key, more, ...all.keys()];
    if (unchanged(this.#drawn, drawn)) return;
    const same = unchanged(this.#drawn.slice(0, 3), drawn.slice(0, 3));
    this.#drawn = drawn;
    byId("conflicts").hidden = !shown;
    this.involved = new Set(shown?.conflict.steps?.flatMap((step) => [step.from, step.to]));
    this.#drawTabs([...all.values()], shown, more);
    if (!same) byId("conflict").replaceChildren(...(shown ? this.#body(shown, format) : []));
  }

  #drawTabs(all, shown, more) {
    const bar = byId("conflict-tabs");
    const focused = bar.contains(document.activeElement);
    const tabs = all.map((each) => {
      const tab = button("", () => this.choose(each.conflict), `${KINDS[each.kind][0]} ${each.name}`);
      tab.title = tab.textContent;
      tab.setAttribute("aria-pressed", each === shown);
      return tab;
    });
    bar.hidden = all.length < 2;
    bar.replaceChildren(
      ...tabs,
      more ? element("span.muted", `and ${count(more, "more violation")}: choose a violated row`) : "",
    );
    if (focused) tabs[all.indexOf(shown)]?.focus();
  }

  #body({ kind, name, conflict, seq }, shared) {
    const { steps = [], overrun } = conflict;
    // A network's first pack may be the refused one, so its times may be the only ones there are.
    const unixTime = steps.flatMap(({ set }) => [set.min, set.max]).find(ticksPerSecond);
    const format = shared.ticks || !unixTime ? shared : new Format(shared.zone, unixTime);
    const [sign, verb, consequence] = KINDS[kind];
    const start = steps[0]?.set.min === null ? steps[0].to : steps[0]?.from;
    const legs = overrun === null ? null : walk(steps, start);
    const dismiss = () => {
      for (const [source, each] of this.#passing)
        if (each.conflict === conflict) this.#passing.delete(source);
      this.page.redraw();
    };
    const by = Number(overrun) ? `: over by ${format.span(overrun)}` : "";
    const header = element(
      "header",
      element("h2", `${sign} `, element("bdi", name), ` ${verb}${by}`),
      element("span.muted", kind === "past" ? `By pack ${seq}.` : consequence),
      kind !== "violated" && button(".plain", dismiss, "Dismiss"),
    );
    const select = (variable) => this.page.select(variable, { reveal: true });
    const culprit = kind === "refused" || kind === "preview" ? null : name;
    const chain = drawChain(conflict, legs, { format, select, overrun, culprit });
    return [header, chain, element("p.sentence", conflict.message)];
  }
}

function cases(result) {
  const { conflict, violations = [], seq, dry_run: tried } = result;
  if (conflict)
    return [{ kind: tried ? "preview" : "refused", name: tried ? "This" : packName(result), conflict }];
  if (tried)
    return violations.map((each) => ({ kind: "foreseen", name: each.suspended, conflict: each.conflict }));
  return violations.map((each) => ({ kind: "past", name: each.suspended, conflict: each.conflict, seq }));
}
