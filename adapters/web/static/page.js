// The dashboard: feeds one network's stream to the model, and draws the parts at most once a frame.

import { Locked } from "./api.js";
import { Conflicts } from "./conflicts.js";
import { byId, setText } from "./dom.js";
import { Explain } from "./explain.js";
import { Feed } from "./feed.js";
import { Format, ticksPerSecond } from "./format.js";
import { steer } from "./gestures.js";
import { Link } from "./link.js";
import { Model } from "./model.js";
import { Networks } from "./networks.js";
import { fromAddress, recall, remember, toAddress } from "./preferences.js";
import { follow } from "./stream.js";
import { Judge, arrange, totals } from "./survey.js";
import { drawTiles } from "./tiles.js";
import { Timeline } from "./timeline.js";
import { Toolbar } from "./toolbar.js";
import { WhatIf } from "./what-if.js";
import { LOCAL, Zone } from "./zones.js";

// A survey looks at every variable. After each, the page rests from them for this many times as long.
const SURVEY_REST = { times: 40, leastMs: 100, mostMs: 3000 };

export class Page {
  model = new Model("default");
  selected = null;
  chosen = fromAddress("network") !== null; // whether the operator picked the network
  #stop = null;
  #frame = 0;
  #surveyTimer = 0;
  #surveyAfter = 0;
  #surveyDue = true;
  #unixTime = null;
  #zones = { daemon: "UTC", local: recall("localStorage", "zone") === "local", shown: new Zone("UTC") };

  constructor(locked) {
    this.locked = locked;
    this.link = new Link();
    this.networks = new Networks(this);
    this.conflicts = new Conflicts(this);
    this.explain = new Explain(this);
    this.whatIf = new WhatIf(this);
    this.feed = new Feed(this);
    this.timeline = new Timeline(this.redraw);
    this.toolbar = new Toolbar(() => {
      this.timeline.scroller.scrollTop = 0;
      this.#resurvey({ atOnce: true });
    });
    steer(this.timeline, this);
    byId("zone").onclick = () => {
      this.#zones.local = !this.#zones.local;
      remember("localStorage", "zone", this.#zones.local ? "local" : "daemon");
      this.#setZone(this.#zones.daemon);
    };
    this.#setZone("UTC");
  }

  get format() {
    const { now, unixTime } = this.model;
    return new Format(this.#zones.shown, ticksPerSecond(now) ? now : (this.#unixTime ?? unixTime));
  }

  get following() {
    return this.#stop !== null;
  }

  open(network, { chosen = false } = {}) {
    if (chosen) toAddress("network", network);
    this.chosen ||= chosen;
    [this.model, this.selected, this.#unixTime] = [new Model(network), null, null];
    for (const part of [this.link, this.conflicts, this.whatIf, this.feed, this.timeline]) part.reset();
    this.#resurvey({ atOnce: true });
    this.resume();
  }

  pause() {
    this.#stop?.();
    this.#stop = null;
    if (this.model.loaded) this.link.broken("the page was resting");
  }

  resume() {
    this.#stop?.();
    this.#stop = follow(this.model.name, {
      status: ({ faults, timezone }) => {
        this.link.hear(faults);
        if (timezone !== this.#zones.daemon) this.#setZone(timezone);
      },
      snapshot: (answer) => {
        if (answer.seq !== this.model.seq) this.conflicts.reset();
        this.model.load(answer);
        this.feed.resume(answer.seq);
        this.explain.reset();
        this.link.current();
        this.#resurvey({ atOnce: true });
      },
      past: (result) => {
        this.feed.hear(result);
        this.redraw();
      },
      result: (result) => {
        this.model.fold(result);
        this.feed.hear(result);
        this.conflicts.hear(result);
        this.#resurvey();
      },
      broken: (error) => {
        if (error instanceof Locked) return this.locked();
        this.link.broken(error.message);
        this.drawNetworks();
      },
    });
  }

  /** `reveal` scrolls the list to the row. */
  select(name, { reveal = false } = {}) {
    this.selected = name;
    if (name !== null) this.whatIf.offer(name);
    const index = reveal ? this.timeline.list.findIndex((variable) => variable.name === name) : -1;
    if (index >= 0) this.timeline.reveal(index);
    this.redraw();
  }

  redraw = () => {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw();
    });
  };

  drawNetworks() {
    this.networks.draw(this.model, this.link.state !== "stale");
  }

  survey() {
    const began = performance.now();
    const { model, timeline } = this;
    const judge = new Judge(model, this.toolbar.risk(this.format));
    const found = totals(model, judge);
    this.#unixTime = found.unixTime;
    this.judge = judge;
    const view = { model, format: this.format };
    timeline.setList(arrange(model, judge, this.toolbar.choices, timeline.list));
    const { times, leastMs, mostMs } = SURVEY_REST;
    this.#surveyAfter = began + Math.min(Math.max(leastMs, times * (performance.now() - began)), mostMs);
    this.#surveyDue = false;
    drawTiles(view, found);
    this.toolbar.draw(model, timeline.list.length);
    this.drawNetworks();
    byId("zone").hidden = !view.format.ticks;
  }

  /** Rows on screen show each result in the next frame. Only their order and the totals wait for a survey. */
  #resurvey({ atOnce = false } = {}) {
    this.#surveyDue = true;
    if (atOnce) this.#surveyAfter = 0;
    this.redraw();
    if (document.hidden) this.drawNetworks(); // a hidden tab gets no frames, but its title is in sight
  }

  #draw() {
    const wait = this.#surveyAfter - performance.now();
    clearTimeout(this.#surveyTimer);
    if (this.#surveyDue && wait <= 0) this.survey();
    else if (this.#surveyDue) this.#surveyTimer = setTimeout(this.redraw, wait);
    this.judge.now = this.model.now;
    const view = { model: this.model, format: this.format, selected: this.selected, judge: this.judge };
    this.conflicts.draw(view);
    this.timeline.draw({ ...view, involved: this.conflicts.involved, preview: this.whatIf.domains });
    for (const part of [this.explain, this.whatIf, this.feed]) part.draw(view);
  }

  #setZone(daemon) {
    Object.assign(this.#zones, { daemon, shown: new Zone(this.#zones.local ? LOCAL : daemon) });
    setText(byId("zone"), this.#zones.shown.name);
    this.#resurvey({ atOnce: true });
  }
}
