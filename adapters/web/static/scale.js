// Which stretch of time the timeline shows.

import { ticksPerSecond } from "./format.js";

const MARGIN = 0.05;
const FULL_ENOUGH = 0.55; // a fitted stretch is kept while its content fills this much, so that the axis rests
const FARTHEST = 4e16;

/** The least and the greatest finite end of these sets, or null. Among Unix times, a bound of 0 is no end. */
export function extent(sets, ticks) {
  let [low, high] = [Infinity, -Infinity];
  const reach = (bound) => {
    if (bound === null || (ticks && ticksPerSecond(bound) !== ticks)) return;
    low = Math.min(low, bound);
    high = Math.max(high, bound);
  };
  for (const set of sets) {
    for (const part of set.windows ?? [set]) {
      reach(part.min);
      reach(part.max);
    }
  }
  return low <= high ? [low, high] : null;
}

export class Scale {
  start = 0;
  width = 1;
  placed = false; // until there is a time to show
  mode = "fit"; // follows the rows on screen; "all" follows the whole plan; "free" stays where it was put

  /** Where a value lies: 0 at the left edge, 1 at the right. */
  place(value) {
    return (Number(value) - this.start) / this.width;
  }

  /** `least` is the width to give a single instant. */
  fit([low, high], least) {
    const content = high - low || least;
    const inside = this.place(low) >= MARGIN / 4 && this.place(high) <= 1 - MARGIN / 4;
    if (this.placed && inside && content / this.width >= FULL_ENOUGH) return;
    this.#show((low + high) / 2, content * (1 + 2 * MARGIN), 0.5);
  }

  follow(mode) {
    [this.mode, this.placed] = [mode, false];
  }

  zoom(factor, about = 0.5) {
    this.mode = "free";
    this.#show(this.start + about * this.width, this.width / factor, about);
  }

  pan(fraction) {
    this.mode = "free";
    this.#show(this.start + fraction * this.width, this.width, 0);
  }

  #show(value, width, about) {
    this.placed = true;
    this.width = Math.min(Math.max(width, Math.abs(value) * 1e-14, 1e-5), FARTHEST); // what a double can tell apart
    this.start = Math.min(Math.max(value - about * this.width, -FARTHEST), FARTHEST);
  }
}
