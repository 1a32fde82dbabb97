// The network at a glance: whether the plan holds, what is due next, and what is most at risk.

import { byId, setText } from "./dom.js";
import { difference } from "./exact.js";
import { SIGNS } from "./feed.js";
import { count } from "./format.js";

const NONE = "–";
const grouped = (number) => number.toLocaleString("en");

function tile(id, value, detail, tone = "") {
  const target = byId(`tile-${id}`);
  setText(target.children[1], value);
  setText(target.children[2], detail);
  target.title = `${target.children[1].textContent}\n${target.children[2].textContent}`;
  target.dataset.tone = tone;
}

function verdict({ status, violations, minimal, seq }) {
  const [first] = violations.keys();
  if (violations.size)
    return violations.size > 1
      ? `${grouped(violations.size)} constraints suspended`
      : `${first} is suspended`;
  if (status === "undecided") return "no conflict found, no schedule proved";
  return minimal ? `as of pack ${grouped(seq)}` : "windows may be wider than need be";
}

export function drawTiles({ model, format }, { observed, floating, atRisk, next, tightest, unixTime }) {
  const { status, now, variables } = model;
  if (!model.seq) tile("status", NONE, model.loaded ? "no pack yet" : "");
  else
    tile("status", `${SIGNS[status]} ${status[0].toUpperCase()}${status.slice(1)}`, verdict(model), status);

  const moment = now === null ? null : format.moment(now);
  const day = format.moment(unixTime);
  if (moment) tile("clock", moment.clock, `${moment.fullDate}, ${format.zone.name}`);
  else if (now !== null) tile("clock", format.time(now), "");
  else tile("clock", NONE, day ? `not running · ${day.fullDate}` : "not running");

  const left = next && now !== null ? `in ${format.span(difference(next.domain.max, now))} · ` : "";
  tile("due", next ? format.latest(next.domain) : NONE, next ? left + next.name : "none ahead");

  const others = atRisk ? `▲ ${grouped(atRisk)} at risk · ` : "";
  tile(
    "risk",
    tightest ? format.span(tightest.slack) : NONE,
    tightest ? others + tightest.name : "",
    atRisk ? "risk" : "",
  );

  const rest = floating
    ? `≈ ${grouped(floating)} floating`
    : `${count(variables.size - observed, "variable")} to come`;
  tile(
    "count",
    variables.size ? `${grouped(observed)} of ${grouped(variables.size)}` : NONE,
    variables.size ? rest : "",
  );
}
