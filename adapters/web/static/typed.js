// What an operator types for a bound, as text that the daemon reads in the network's own unit.

import { decimal, millionths } from "./exact.js";
import { UNITS } from "./format.js";

const DURATION = /^-?(?:\d+(?:\.\d{1,6})?[dhms]\s*)+$/;
const MOMENT = /^(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d?):(\d\d)(?::(\d\d)(\.\d{1,6})?)?(Z|[+-]\d\d:\d\d)?$/;
export const NUMBER = /^-?\d+(?:\.\d{1,6})?$/;

/** `1h30m`, `09:40` (today, in the zone shown) or `2030-06-03 09:40`. Anything else is left to the daemon. */
export function readBound(typed, format) {
  const text = typed.trim();
  const ticks = BigInt(format.ticks || 1);
  if (DURATION.test(text)) {
    let total = 0n;
    for (const [, amount, unit] of text.matchAll(/([\d.]+)([dhms])/g))
      total += millionths(amount) * UNITS[unit];
    return decimal((text[0] === "-" ? -total : total) * ticks);
  }
  const moment = MOMENT.exec(text);
  if (!moment) return text;
  const [, day = format.today, hour, minute, second = "00", fraction = "", offset] = moment;
  const written = `${day}T${hour.padStart(2, "0")}:${minute}:${second}`;
  const wall = new Date(`${written}Z`);
  if (!wall.toJSON()?.startsWith(written)) return text; // 30 February, or no day to go by
  const seconds = offset ? Date.parse(written + offset) / 1000 : format.zone.instant(wall / 1000);
  return Number.isNaN(seconds) ? text : decimal(millionths(`${seconds}${fraction}`) * ticks);
}
