// Exact numbers. A double holds any decimal of up to 15 digits; a longer one is kept as its text.
// So a value is a number or a string. Number(value) places it on screen; only these functions compute with it.

const LONG = /[\d.]{16}/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.]{15,}(?:e[+-]?\d+)?/gi;

export function parse(text) {
  if (!LONG.test(text)) return JSON.parse(text);
  return JSON.parse(text.replace(TOKEN, (token) => (token[0] === '"' ? token : `"${token}"`)));
}

/** A value of up to six decimal places, as a BigInt. */
export function millionths(value) {
  if (Number.isSafeInteger(value)) return BigInt(value) * 1000000n;
  const [whole, part = ""] = String(value).split(".");
  return BigInt(whole + part.padEnd(6, "0").slice(0, 6));
}

/** `count` units of the last decimal place, as text with no trailing zeros. */
export function decimal(count, places = 6) {
  const digits = String(count < 0n ? -count : count).padStart(places + 1, "0");
  const part = digits.slice(-places).replace(/0+$/, "");
  return (count < 0n ? "-" : "") + digits.slice(0, -places) + (part && `.${part}`);
}

export const sum = (a, b) => decimal(millionths(a) + millionths(b));

export function difference(a, b) {
  if (Number.isSafeInteger(a) && Number.isSafeInteger(b)) return a - b; // 15 digits each, so it fits
  return decimal(millionths(a) - millionths(b));
}

export function compare(a, b) {
  return Math.sign(Number(a) - Number(b) || (a === b ? 0 : Number(difference(a, b))));
}
