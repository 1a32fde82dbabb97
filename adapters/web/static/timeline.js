// The list of rows. Only those on screen, and a few beyond, are in the page.

import { drawAxis } from "./axis.js";
import { byId } from "./dom.js";
import { Row } from "./row.js";
import { Scale, extent } from "./scale.js";

const SPARE_ROWS = 8;
const TALLEST = 15e6; // pixels; browsers cut an element off not far above this, so a longer list scrolls faster
const LETTERS = { "--time": [8, 26], "--span": [5, 20] }; // the least and greatest width of a column

export class Timeline {
  scale = new Scale();
  list = [];
  #rows = new Map();
  #letters = [0, 0];
  #axis = "";
  #whole = null;
  #size = { row: 30, height: 0, track: 1 };
  #top = 0;

  /** `redraw` asks for a call of `draw` in the next frame. */
  constructor(redraw) {
    this.frame = byId("frame");
    this.scroller = byId("rows");
    this.sheet = this.scroller.firstElementChild;
    this.scroller.addEventListener("scroll", redraw, { passive: true });
    const sizes = new ResizeObserver(() => {
      const row = parseFloat(getComputedStyle(this.frame).getPropertyValue("--row"));
      this.#size = { row, height: this.scroller.clientHeight, track: byId("axis").clientWidth || 1 };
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
    this.#letters = [0, 0];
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

  reveal(index) {
    const { row, height } = this.#size;
    const top = this.scroller.scrollTop * this.#gearing;
    this.scroller.scrollTop = Math.min(index * row, Math.max(top, (index + 1) * row - height)) / this.#gearing;
  }

  draw(view) {
    const { row: height, height: room } = this.#size;
    const full = Math.min(this.list.length * height, TALLEST);
    const scrolled = Math.max(0, Math.min(this.scroller.scrollTop, full - room));
    const gutter = this.scroller.offsetWidth - this.scroller.clientWidth;
    const top = scrolled * this.#gearing;
    const [first, end] = [Math.floor(top / height), Math.ceil((top + room) / height)];
    this.#fit(view, this.list.slice(first, end));
    this.sheet.style.height = `${full}px`;
    this.sheet.classList.toggle("still", top === this.#top); // rows glide to a new place, but not while scrolling
    this.frame.style.setProperty("--gutter", `${gutter}px`);
    this.#top = top;

    const rows = new Map();
    for (let index = Math.max(0, first - SPARE_ROWS); index < Math.min(this.list.length, end + SPARE_ROWS); index++) {
      const variable = this.list[index];
      const row = this.#rows.get(variable) ?? new Row(variable);
      rows.set(variable, row);
      row.paint(view, this.scale);
      this.#place(row, index, index * height - top + scrolled);
    }
    for (const [variable, row] of this.#rows) if (!rows.has(variable)) row.element.remove();
    this.#rows = rows;
    const active = rows.get(view.model.variables.get(view.selected));
    this.scroller.setAttribute("aria-activedescendant", active?.element.id ?? "");
    this.#widenColumns();
    this.#drawAxis(view);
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
      const sets = variables.flatMap(({ name, domain }) => (preview.has(name) ? [domain, preview.get(name)] : domain));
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
    this.frame.classList.toggle("bare", !this.list.length);
    for (const mode of ["fit", "all"]) byId(`zoom-${mode}`).setAttribute("aria-pressed", scale.mode === mode);
  }
}
