// Offsets of time zones from UTC.

export const LOCAL = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC";
const STEP = 900; // seconds; offsets change only on a quarter of an hour

export class Zone {
  #calendar = null;
  #fixed = 0;
  #known = new Map();

  /** `UTC`, `+02:00` or `Europe/Paris`. One that this browser does not know becomes UTC, in name too. */
  constructor(name) {
    this.name = name;
    const fixed = /^([+-])(\d\d):(\d\d)$/.exec(name);
    if (fixed) {
      this.#fixed = Number(`${fixed[1]}60`) * (fixed[2] * 60 + Number(fixed[3]));
      this.name = `UTC${name}`;
    } else if (name !== "UTC") {
      const fields = ["year", "month", "day", "hour", "minute"].map((field) => [field, "numeric"]);
      try {
        const settings = { timeZone: name, hourCycle: "h23", ...Object.fromEntries(fields) };
        this.#calendar = new Intl.DateTimeFormat("en-US", settings);
      } catch {
        this.name = "UTC";
      }
    }
  }

  /** Seconds ahead of UTC at this Unix time. */
  offset(seconds) {
    if (!this.#calendar) return this.#fixed;
    const start = Math.floor(seconds / STEP) * STEP;
    if (!this.#known.has(start)) {
      if (this.#known.size > 10000) this.#known.clear();
      const parts = this.#calendar.formatToParts(start * 1000).map((part) => [part.type, Number(part.value)]);
      const { year, month, day, hour, minute } = Object.fromEntries(parts);
      this.#known.set(start, Date.UTC(year, month - 1, day, hour, minute) / 1000 - start);
    }
    return this.#known.get(start);
  }

  /** A Date whose UTC fields are what a clock in this zone shows at this Unix time. */
  wall(seconds) {
    return new Date((seconds + this.offset(seconds)) * 1000);
  }

  /** The Unix time at which a clock in this zone shows `wall`, which is given as if it were UTC. */
  instant(wall) {
    return wall - this.offset(wall - this.offset(wall));
  }
}
