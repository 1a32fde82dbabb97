// Follows a network's stream, and starts it anew after any break: a gap, a silence, or falling behind.

import { Locked, pathOf, reasonOf, replyOf, request } from "./api.js";
import { parse } from "./exact.js";

const SILENCE_MS = 7000; // the daemon speaks every two seconds
const BEHIND_MS = 7000;
const RETRY_MS = { first: 250, longest: 4000 };
const STEADY_MS = 10000;
export const RECENT = 60;

/** Calls `listener[event](data)`, and `listener.broken(error)` between attempts. Returns a function that stops it. */
export function follow(network, listener) {
  let stopped = false;
  let attempt;
  (async () => {
    for (let pause = RETRY_MS.first; !stopped; pause = Math.min(2 * pause, RETRY_MS.longest)) {
      const began = performance.now();
      attempt = new AbortController();
      const error = await listen(network, listener, attempt).catch((thrown) => thrown);
      attempt.abort();
      if (stopped) return;
      listener.broken(error instanceof Locked ? error : new Error(reasonOf(error)));
      if (performance.now() - began > STEADY_MS) pause = RETRY_MS.first;
      await new Promise((resume) => setTimeout(resume, pause * (0.75 + Math.random() / 2)));
    }
  })();
  return () => {
    stopped = true;
    attempt.abort();
  };
}

async function listen(network, listener, attempt) {
  let watchdog;
  const heard = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => attempt.abort(), SILENCE_MS);
  };
  try {
    heard();
    const response = await request(pathOf(network, `results?recent=${RECENT}`), { signal: attempt.signal });
    if (!response.ok) throw new Error((await replyOf(response)).error.message);
    let leastDelay = Infinity;
    for await (const [event, data] of events(response.body, heard)) {
      attempt.signal.throwIfAborted();
      if (event === "status") {
        const delay = performance.now() - 1000 * data.elapsed;
        leastDelay = Math.min(leastDelay, delay);
        if (data.faults.network) throw new Error(data.faults.network);
        if (delay - leastDelay > BEHIND_MS) throw new Error("this page fell behind");
      }
      listener[event]?.(data);
    }
    throw new Error("the daemon ended the stream");
  } finally {
    clearTimeout(watchdog);
  }
}

/** Not EventSource, which can neither send a token nor hold back a sender that is faster than the page. */
async function* events(body, heard) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let [line, event] = ["", ""];
  for (let chunk; !(chunk = await reader.read()).done; ) {
    heard();
    const pieces = chunk.value.split("\n");
    for (const piece of pieces.slice(0, -1)) {
      line += piece;
      if (line.startsWith("event: ")) event = line.slice(7);
      else if (line.startsWith("data: ")) yield [event, parse(line.slice(6))];
      line = "";
    }
    line += pieces.at(-1);
  }
}
