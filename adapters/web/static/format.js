// Times, spans and sets as people read them. Nothing is rounded.

import { decimal, millionths } from "./exact.js";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const PLACES = { 1: 6, 1000: 9, 1000000: 12 }; // of a second, in a millionth of a tick
export const UNITS = { d: 86400n, h: 3600n, m: 60n, s: 1n };

/** 1, 1,000 or 1,000,000 where a value falls between 2001 and 2096 as Unix time; else 0. As in the terminal. */
export function ticksPerSecond(value) {
  const size = Number(value);
  return size < 1e9 ? 0 : ([1, 1e3, 1e6].find((ticks) => size >= 1e9 * ticks && size < 4e9 * ticks) ?? 0);
}

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export class Format {
  /** `anchor` is a Unix time of the network, or null if it has none. Times on its day are shown with no date. */
  constructor(zone, anchor) {
    this.zone = zone;
    this.ticks = ticksPerSecond(anchor);
    this.today = this.ticks
      ? zone
          .wall(Math.floor(anchor / this.ticks))
          .toISOString()
          .slice(0, 10)
      : "";
    this.key = `${zone.name} ${this.ticks} ${this.today}`;
  }

  /** The date and time of day of a Unix time, or null for any other number. */
  moment(value) {
    const ticks = ticksPerSecond(value);
    if (!ticks) return null;
    const [seconds, fraction] = decimal(millionths(value), PLACES[ticks]).split(".");
    const text = this.zone.wall(Number(seconds)).toISOString();
    const [day, year] = [text.slice(0, 10), text.slice(0, 4)];
    const date = `${Number(text.slice(8, 10))} ${MONTHS[text.slice(5, 7) - 1]}`;
    const clock = fraction ? `${text.slice(11, 19)}.${fraction}` : text.slice(11, 19).replace(/:00$/, "");
    const fullDate = `${date} ${year}`;
    return { day, clock, fullDate, date: this.today.startsWith(year) ? date : fullDate };
  }

  time(value) {
    const moment = this.moment(value);
    if (!moment) return String(value);
    return moment.day === this.today ? moment.clock : `${moment.date} ${moment.clock}`;
  }

  /** `1h30m` in a network of Unix times, else the plain number. */
  span(value) {
    if (!this.ticks || Number(value) === 0) return String(value);
    const whole = millionths(value);
    let [rest, text] = whole < 0n ? [-whole, "-"] : [whole, ""];
    for (const unit of "dhm") {
      const size = UNITS[unit] * BigInt(this.ticks) * 1000000n;
      if (rest >= size) text += `${rest / size}${unit}`;
      rest %= size;
    }
    return rest ? `${text}${decimal(rest, PLACES[this.ticks])}s` : text;
  }

  earliest(set) {
    return set.min === null ? "−∞" : (set.min_open ? "> " : "") + this.time(set.min);
  }

  latest(set) {
    return set.max === null ? "∞" : (set.max_open ? "< " : "") + this.time(set.max);
  }

  /** `[1, 7] or [11, ∞)`: times, or with `relative`, spans. */
  set(set, relative = false) {
    const bound = (value) => (relative ? this.span(value) : this.time(value));
    const text = (part) =>
      (part.min === null ? "(−∞" : (part.min_open ? "(" : "[") + bound(part.min)) +
      ", " +
      (part.max === null ? "∞)" : bound(part.max) + (part.max_open ? ")" : "]"));
    return (set.windows ?? [set]).map(text).join(" or ");
  }
}
