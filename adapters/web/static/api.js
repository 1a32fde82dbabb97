// Requests to the daemon. Addresses are relative, so the page also works under a proxy's sub-path.

import { parse } from "./exact.js";
import { recall, remember } from "./preferences.js";

const PATIENCE_MS = 60000;

export class Locked extends Error {}

let token = recall("sessionStorage", "token");

export const hasToken = () => token !== null;

export function setToken(given) {
  token = given;
  remember("sessionStorage", "token", given);
}

export async function request(path, settings = {}) {
  const headers = token === null ? {} : { Authorization: `Bearer ${token}` };
  const response = await fetch(path, { headers, signal: AbortSignal.timeout(PATIENCE_MS), ...settings });
  if (response.status === 401) throw new Locked("the daemon wants its token");
  return response;
}

export function pathOf(network, channel) {
  if (network === "." || network === "..") throw new Error("a browser cannot address a network of this name");
  return `api/networks/${encodeURIComponent(network)}/${channel}`;
}

/** The daemon's reply, which may hold an `error`. Throws if no reply came from it. */
export async function replyOf(response) {
  if (!response.headers.get("Content-Type")?.includes("json")) throw new Error(`HTTP ${response.status}`);
  return parse(await response.text());
}

/** A result or an answer. Every failure comes back as its `error`. */
export async function post(network, channel, message) {
  try {
    return await replyOf(
      await request(pathOf(network, channel), { method: "POST", body: JSON.stringify(message) }),
    );
  } catch (error) {
    return { error: { message: reasonOf(error), path: "" } };
  }
}

export function reasonOf(error) {
  return error instanceof TypeError || error instanceof DOMException
    ? "the daemon does not answer"
    : error.message;
}
