// The time axis: round times, their rules down the timeline, and the clock line.

import { element, mark } from "./dom.js";
import { ticksPerSecond } from "./format.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const CLOCK_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((size) => [size, size * MINUTE]),
  ...[1, 2, 3, 6, 12].map((size) => size * HOUR),
  ...[1, 2, 7, 14, 28, 91, 182, 364].map((size) => size * DAY),
].sort((a, b) => a - b);
const LETTER = 7; // pixels
const GAP = 20;

function decimalStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return Math.max(1e-6, power * [1, 2, 5, 10].find((size) => size * power >= least));
}

/** `[value, label]` for round times at least `least` apart. */
function roundTimes(scale, format, least) {
  const { ticks, zone } = format;
  const clock =
    ticks && [scale.start, scale.start + scale.width].every((end) => ticksPerSecond(end) === ticks);
  const seconds = clock && least >= ticks && CLOCK_STEPS.find((size) => size * ticks >= least);
  const step = seconds ? seconds * ticks : decimalStep(least);
  const places = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const first = Math.ceil((scale.start + (seconds ? zone.offset(scale.start / ticks) * ticks : 0)) / step);
  const times = [];
  for (let index = 0; index <= scale.width / step; index++) {
    const round = (first + index) * step;
    const value = (seconds >= HOUR ? zone.instant(round / ticks) * ticks : round).toFixed(places);
    const moment = clock && format.moment(value);
    if (!moment) times.push([value, value]);
    else times.push([value, seconds >= DAY || moment.clock === "00:00" ? moment.date : moment.clock]);
  }
  return times;
}

export function drawAxis(axis, rules, scale, format, now, pixels) {
  const spaced = (letters) => roundTimes(scale, format, (scale.width * (letters * LETTER + GAP)) / pixels);
  let times = spaced(5);
  const longest = Math.max(0, ...times.map(([, label]) => label.length));
  if (longest > 6) times = spaced(longest);
  const labels = [];
  const lines = [];
  const flag = now === null ? null : clockFlag(scale.place(now), format.time(now), pixels);
  for (const [value, label] of times) {
    const at = scale.place(value);
    const half = (label.length * LETTER) / 2 / pixels;
    if (at < 0 || at > 1) continue;
    lines.push(mark(".rule", at));
    if (at < half || at > 1 - half || (flag && at + half > flag.from && at - half < flag.to)) continue;
    labels.push(mark(".tick", at));
    labels.at(-1).append(label);
  }
  if (flag) {
    const at = scale.place(now);
    labels.push(flag.label);
    if (at > 0) lines.unshift(mark(".past", 0, Math.min(at, 1)));
    if (at >= 0 && at <= 1) lines.push(mark(".now", at));
  }
  axis.replaceChildren(...labels);
  rules.replaceChildren(...lines);
}

/** The clock's label. It stays at the edge, pointing, when the clock is out of sight. */
function clockFlag(at, time, pixels) {
  const text = at < 0 ? `‹ now ${time}` : at > 1 ? `now ${time} ›` : `now ${time}`;
  const half = (text.length * LETTER + 12) / 2 / pixels;
  const centre = Math.max(half, Math.min(at, 1 - half));
  const label = element("i.flag", text);
  label.style.left = `${100 * centre}%`;
  return { label, from: centre - half, to: centre + half };
}
