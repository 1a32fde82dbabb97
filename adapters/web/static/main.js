// Starts the page: asks for the token if the daemon wants one, and picks the network to show.

import { Locked, hasToken, setToken } from "./api.js";
import { byId, setText } from "./dom.js";
import { Page } from "./page.js";
import { fromAddress, offerThemes } from "./preferences.js";

const HIDDEN_MS = 5000;
const page = new Page(lock);
const isLocked = () => !byId("unlock").hidden;
let started = false;
let resting;

function lock() {
  if (isLocked()) return;
  page.pause();
  showLock(true, hasToken() ? "The token that this tab had is no longer accepted." : "");
}

function showLock(locked, complaint = "") {
  byId("unlock").hidden = !locked;
  document.body.classList.toggle("locked", locked);
  setText(byId("unlock-error"), complaint);
  if (locked) byId("token").select();
}

/** Until a network is chosen, the page moves on from an empty `default` to the first that appears. */
function heard(error) {
  if (error instanceof Locked) return lock();
  if (isLocked() && error) return;
  showLock(false);
  const wanted = page.chosen ? fromAddress("network") || "default" : page.networks.first;
  if (!started || (!page.model.seq && wanted !== page.model.name)) page.open(wanted);
  else if (!page.following && !document.hidden) page.resume();
  if (!started) restIfHidden();
  started = true;
  page.drawNetworks();
}

/** A browser opens only six connections to a server, so a tab that is out of sight gives its own up. */
function restIfHidden() {
  clearTimeout(resting);
  if (document.hidden) resting = setTimeout(() => page.pause(), HIDDEN_MS);
  else if (started && !page.following && !isLocked()) page.resume();
}

byId("unlock").onsubmit = async (event) => {
  event.preventDefault();
  const token = byId("token").value.trim();
  if (!/^[!-~]+$/.test(token)) return showLock(true, "That is not the token.");
  setToken(token);
  const error = await page.networks.refresh();
  if (error)
    return showLock(true, error instanceof Locked ? "That is not the token." : "The daemon does not answer.");
  byId("token").value = "";
  heard(null);
};
document.addEventListener("visibilitychange", restIfHidden);
offerThemes(byId("theme"));
page.networks.poll(heard);
