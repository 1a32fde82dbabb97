// What the page remembers: in its address whatever a link should carry, and in the browser the rest.

/** A browser may be set to refuse storage. The page then forgets, and works all the same. */
export function recall(storage, key) {
  try {
    return window[storage].getItem(`planwatch.${key}`);
  } catch {
    return null;
  }
}

export function remember(storage, key, value) {
  try {
    window[storage].setItem(`planwatch.${key}`, value);
  } catch {
    // See `recall`.
  }
}

export const fromAddress = (key) => new URLSearchParams(location.search).get(key);

export function toAddress(key, value) {
  const address = new URL(location);
  if (value) address.searchParams.set(key, value);
  else address.searchParams.delete(key);
  history.replaceState(null, "", address);
}

/** The system's theme, until the button says otherwise. */
export function offerThemes(toggle) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = recall("localStorage", "theme");
  const dark = () => (chosen ? chosen === "dark" : system.matches);
  const apply = () => {
    if (chosen) document.documentElement.dataset.theme = chosen;
    toggle.setAttribute("aria-pressed", dark());
  };
  toggle.onclick = () => {
    chosen = dark() ? "light" : "dark";
    remember("localStorage", "theme", chosen);
    apply();
  };
  system.onchange = apply;
  apply();
}
