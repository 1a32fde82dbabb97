// Choosing a row, zooming and panning: by button, key, wheel and pointer.

import { byId } from "./dom.js";

const ZOOM = 1.6;
const PAN = 0.2;
const DRAG_PIXELS = 5;

export function steer(timeline, page) {
  const { scroller } = timeline;
  const change = (act) => () => {
    act(timeline.scale);
    page.redraw();
  };
  const follow = (mode) => change((scale) => scale.follow(mode));
  const zoomIn = change((scale) => scale.zoom(ZOOM));
  const zoomOut = change((scale) => scale.zoom(1 / ZOOM));
  byId("zoom-in").onclick = zoomIn;
  byId("zoom-out").onclick = zoomOut;
  byId("zoom-fit").onclick = follow("fit");
  byId("zoom-all").onclick = follow("all");

  const step = (rows) => () => {
    const { list } = timeline;
    const at = list.findIndex((variable) => variable.name === page.selected);
    const next = list[Math.max(0, Math.min(at + rows(), list.length - 1))];
    if (next) page.select(next.name, { reveal: true });
  };
  const listKeys = {
    ArrowDown: step(() => 1),
    ArrowUp: step(() => -1),
    PageDown: step(() => timeline.page),
    PageUp: step(() => -timeline.page),
    Home: step(() => -Infinity),
    End: step(() => Infinity),
    ArrowLeft: change((scale) => scale.pan(-PAN)),
    ArrowRight: change((scale) => scale.pan(PAN)),
  };
  const pageKeys = {
    "+": zoomIn,
    "=": zoomIn,
    "-": zoomOut,
    0: follow("fit"),
    "/": () => byId("search").focus(),
    Escape: () => page.select(null),
  };
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
    const act = (event.target === scroller && listKeys[event.key]) || pageKeys[event.key];
    if (!act) return;
    event.preventDefault();
    act();
  });
  byId("search").addEventListener("keydown", (event) => {
    if (event.key !== "ArrowDown" && event.key !== "Enter") return;
    event.preventDefault();
    scroller.focus();
    page.survey();
    listKeys.Home();
  });

  const track = () => byId("axis").getBoundingClientRect();
  // A pinch on a touchpad arrives as the wheel with Ctrl.
  timeline.frame.addEventListener(
    "wheel",
    (event) => {
      const { left, width } = track();
      if (event.ctrlKey) {
        const about = Math.max(0, Math.min((event.clientX - left) / width, 1));
        timeline.scale.zoom(Math.exp(-Math.max(-50, Math.min(event.deltaY, 50)) / 100), about);
      } else if (Math.abs(event.deltaX) > 2 * Math.abs(event.deltaY)) {
        timeline.scale.pan(event.deltaX / width);
      } else return;
      event.preventDefault();
      page.redraw();
    },
    { passive: false },
  );

  // A row is chosen where the press began: by the release it may have moved, or been drawn anew.
  let press = null;
  scroller.onpointerdown = (event) => {
    press = event.button
      ? null
      : { x: event.clientX, variable: timeline.variableAt(event.target), dragging: false };
  };
  scroller.onpointermove = (event) => {
    if (!press?.variable || !event.buttons) return;
    if (!press.dragging && Math.abs(event.clientX - press.x) < DRAG_PIXELS) return;
    scroller.setPointerCapture(event.pointerId);
    timeline.scale.pan((press.x - event.clientX) / track().width);
    Object.assign(press, { x: event.clientX, dragging: true });
    page.redraw();
  };
  scroller.onpointerup = () => {
    if (press?.variable && !press.dragging) page.select(press.variable.name);
    press = null;
  };
  scroller.onpointercancel = () => (press = null);
  scroller.onclick = (event) => {
    const variable = !event.pointerType && timeline.variableAt(event.target); // a screen reader's click
    if (variable) page.select(variable.name);
  };
}
