// Elements, built so that a user's text is only ever text.

export const byId = (id) => document.getElementById(id);

const UNSEEN = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\u061c\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]/gu;

/** Control characters and direction overrides as escapes, so that one name cannot pass for another. */
export function printable(text) {
  return text.replace(UNSEEN, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** `element("p.muted", "text", child)`. Children that are null, false or empty are left out. */
export function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const made = document.createElement(tag);
  if (classes.length) made.className = classes.join(" ");
  made.append(
    ...children.filter(Boolean).map((child) => (typeof child === "string" ? printable(child) : child)),
  );
  return made;
}

export function button(selector, action, ...children) {
  return Object.assign(element(`button${selector}`, ...children), { type: "button", onclick: action });
}

/** Leaves an unchanged element alone, so that a selection in it survives and nothing is announced twice. */
export function setText(target, text) {
  const safe = printable(text);
  if (target.textContent !== safe) target.textContent = safe;
}

/** Whether what something was drawn from is still the same, item by item. */
export function unchanged(before, after) {
  return before.length === after.length && after.every((value, index) => value === before[index]);
}

/** A mark on a track, from one fraction of its width to another. */
export function mark(selector, from, to = from) {
  const made = element(`i${selector}`);
  made.style.left = `${100 * from}%`;
  if (to > from) made.style.width = `${100 * (to - from)}%`;
  return made;
}

export function option(value, text = value) {
  return Object.assign(element("option", text), { value });
}
