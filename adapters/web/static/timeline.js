// The list of rows. Only those on screen, and a few beyond, are in the page.

import { drawAxis } from "./axis.js";
import { byId } from "./dom.js";
import { GLOW_MS, Row } from "./row.js";
import { Scale, extent } from "./scale.js";

const SPARE_ROWS = 8;
const COAST_MS = 100;
const TALLEST = 15e6; // pixels; browsers cut an element off not far above this, so a longer list scrolls faster
const LETTERS = { "--time": [8, 26], "--span": [5, 20], "--name": [14, 48] }; // the least and greatest width of a column

export class Timeline {
  scale = new Scale();
  list = [];
  #rows = new Map();
  #letters = [0, 0, 0];
  #axis = "";
  #whole = null;
  #size = { row: 30, height: 0, track: 1 };
  #fading = 0;
  #top = 0;
  #laid = { from: 0, to: 0, at: -Infinity };
  #wanted = null;

  /** `redraw` asks for a call of `draw` in the next frame. */
  constructor(redraw) {
    this.redraw = redraw;
    this.frame = byId("frame");
    this.scroller = byId("rows");
    this.sheet = this.scroller.firstElementChild;
    this.scroller.addEventListener("scroll", redraw, { passive: true });
    const sizes = new ResizeObserver(() => {
      const row = parseFloat(getComputedStyle(this.frame).getPropertyValue("--row"));
      this.#size = { row, height: this.scroller.clientHeight, track: byId("axis").clientWidth || 1 };
      this.frame.style.setProperty("--gutter", `${this.scroller.offsetWidth - this.scroller.clientWidth}px`);
      redraw();
    });
    sizes.observe(this.scroller);
    sizes.observe(byId("axis"));
  }

  get page() {
    return Math.max(1, Math.floor(this.#size.height / this.#size.row) - 1);
  }

  /** Pixels of the list for each pixel that the scrollbar moves. */
  get #gearing() {
    const { row, height } = this.#size;
    return Math.max(1, (this.list.length * row - height) / (TALLEST - height));
  }

  reset() {
    this.scale = new Scale();
    this.#letters = [0, 0, 0];
    this.scroller.scrollTop = 0;
  }

  setList(list) {
    this.list = list;
    this.#whole = null;
  }

  variableAt(target) {
    const found = target.closest(".row");
    return [...this.#rows.values()].find((row) => row.element === found)?.variable;
  }

  /** The next `draw` scrolls to the first variable that `matches`, if it is out of sight. */
  bringIn(matches) {
    this.#wanted = matches;
  }

  #scrollTo(index, full) {
    this.sheet.style.height = `${full}px`;
    const { row } = this.#size;
    const height = (this.#size.height = this.scroller.clientHeight); // a conflict may just have taken some
    const top = this.scroller.scrollTop * this.#gearing;
    const nearest = Math.min(index * row, Math.max(top, (index + 1) * row - height));
    const far = Math.abs(nearest - top) > height;
    this.scroller.scrollTop =
      (far ? index * row - Math.floor(height / row / 3) * row : nearest) / this.#gearing;
  }

  draw(view) {
    const full = Math.min(this.list.length * this.#size.row, TALLEST);
    const wanted = this.#wanted ? this.list.findIndex(this.#wanted) : -1;
    if (wanted >= 0) this.#scrollTo(wanted, full);
    this.#wanted = null;
    const { row: height, height: room } = this.#size;
    const scrolled = Math.max(0, Math.min(this.scroller.scrollTop, full - room));
    const top = scrolled * this.#gearing;
    const [first, end] = [Math.floor(top / height), Math.ceil((top + room) / height)];
    if (wanted < 0 && this.#canCoast(top, first, end)) return;
    this.#fit(view, this.list.slice(first, end));
    this.sheet.style.height = `${full}px`;
    this.sheet.classList.toggle("short", this.list.length <= this.page + SPARE_ROWS);

    const rows = new Map();
    const [from, to] = [first - SPARE_ROWS, end + SPARE_ROWS];
    this.#laid = { from, to, at: performance.now() };
    for (let index = Math.max(0, from); index < Math.min(to, this.list.length); index++) {
      const variable = this.list[index];
      const row = this.#rows.get(variable) ?? new Row(variable);
      rows.set(variable, row);
      row.paint(view, this.scale);
      this.#place(row, index, index * height - top + scrolled);
    }
    for (const [variable, row] of this.#rows) if (!rows.has(variable)) row.element.remove();
    this.#rows = rows;
    clearTimeout(this.#fading);
    if ([...rows.values()].some((row) => row.glowing)) this.#fading = setTimeout(this.redraw, GLOW_MS / 4);
    const active = rows.get(view.model.variables.get(view.selected));
    this.scroller.setAttribute("aria-activedescendant", active?.element.id ?? "");
    this.#widenColumns();
    this.#drawAxis(view);
  }

  /** While the list scrolls over rows that are already there, frames that touch nothing cost next to nothing. */
  #canCoast(top, first, end) {
    const moving = top !== this.#top;
    this.#top = top;
    const { from, to, at } = this.#laid;
    const covered = first - 2 >= from && end + 2 <= to && this.#gearing === 1;
    if (!moving || !covered || performance.now() - at > COAST_MS) return false;
    this.redraw(); // the frame after the last that moves draws everything
    return true;
  }

  #place(row, index, y) {
    const place = `${index} ${y} ${this.list.length}`;
    if (row.place === place) return;
    row.place = place;
    row.element.style.transform = `translateY(${y}px)`;
    row.element.setAttribute("aria-posinset", index + 1);
    row.element.setAttribute("aria-setsize", this.list.length);
    if (!row.element.isConnected) this.sheet.append(row.element);
  }

  #fit({ model, format, preview }, onScreen) {
    if (this.scale.mode === "free") return;
    const measure = (variables) => {
      const sets = variables.flatMap(({ name, domain }) =>
        preview.has(name) ? [domain, preview.get(name)] : domain,
      );
      return extent(sets, format.ticks) ?? extent(sets, 0);
    };
    const all = this.scale.mode === "all";
    const range = all ? (this.#whole ??= measure(this.list)) : measure(onScreen);
    if (!range) return;
    let [low, high] = range;
    const least = format.ticks ? 600 * format.ticks : 10;
    const reach = all ? Infinity : high - low || least; // a distant clock must not squeeze the rows
    if (model.now !== null && model.now >= low - reach && model.now <= high + reach) {
      [low, high] = [Math.min(low, model.now), Math.max(high, model.now)];
    }
    this.scale.fit([low, high], least);
  }

  /** Columns grow to hold the longest number seen, because a number that is cut short is a wrong one. */
  #widenColumns() {
    Object.entries(LETTERS).forEach(([property, [least, most]], column) => {
      let letters = Math.max(least, this.#letters[column]);
      for (const row of this.#rows.values()) letters = Math.max(letters, Math.min(most, row.letters[column]));
      if (letters !== this.#letters[column]) this.frame.style.setProperty(property, `${letters}ch`);
      this.#letters[column] = letters;
    });
  }

  #drawAxis({ model, format }) {
    const { scale } = this;
    const key = [scale.start, scale.width, format.key, model.now, this.#size.track].join();
    if (key !== this.#axis) drawAxis(byId("axis"), byId("rules"), scale, format, model.now, this.#size.track);
    this.#axis = key;
    this.frame.classList.toggle("bare", !this.list.length || !scale.placed);
    for (const mode of ["fit", "all"]) byId(`zoom-${mode}`).setAttribute("aria-pressed", scale.mode === mode);
  }
}
