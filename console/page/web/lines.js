// Breaks text into lines. A canvas cannot, so the browser lays the text out in a hidden element,
// by its rules for each script, and the lines are read back from there.

/** @typedef {{text: string, direction: "ltr" | "rtl"}} Line */

/** Text is laid out at one size, so that its lines are the same on every screen. */
const SIZE_PX = 100;
const MAX_KEPT = 256;

const ruler = /** @type {HTMLElement} */ (document.querySelector("#ruler"));
ruler.style.font = `${SIZE_PX}px/2 sans-serif`;
/** @type {Map<string, Line[]>} */
const kept = new Map();

/**
 * @param {string} text
 * @param {number} width In heights of a letter.
 */
export function breakLines(text, width) {
  const key = `${width.toPrecision(5)} ${text}`;
  const lines = kept.get(key) ?? text.split("\n").flatMap((part) => wrap(part, width));
  if (kept.size >= MAX_KEPT) kept.clear();
  kept.set(key, lines);
  return lines;
}

/**
 * The first letter decides which way the text runs.
 * @param {string} text
 */
export function directionOf(text) {
  if (/^[ -~\n]*$/.test(text)) return "ltr";
  ruler.textContent = text;
  return getComputedStyle(ruler).direction === "rtl" ? "rtl" : "ltr";
}

/**
 * @param {string} text Without line breaks.
 * @param {number} width
 * @returns {Line[]}
 */
function wrap(text, width) {
  const direction = directionOf(text);
  ruler.textContent = text;
  ruler.style.width = `${Math.max(1, width) * SIZE_PX}px`;
  const node = ruler.firstChild;
  if (!node) return [{ text, direction }];

  const letters = [...new Intl.Segmenter().segment(text)];
  const range = document.createRange();
  const { top } = ruler.getBoundingClientRect();
  /** @param {number} letter */
  const lineOf = (letter) => {
    const { index, segment } = letters[letter];
    range.setStart(node, index);
    range.setEnd(node, index + segment.length);
    // A letter that begins a line may also have an empty box at the end of the line before.
    const box = [...range.getClientRects()].at(-1);
    return box ? Math.floor(((box.top + box.bottom) / 2 - top) / (2 * SIZE_PX)) : -1;
  };

  /** @type {Line[]} */
  const lines = [];
  for (let start = 0; start < letters.length; ) {
    // Bisects for the first letter of the next line.
    let [low, high] = [start + 1, letters.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (lineOf(middle) > lines.length) high = middle;
      else low = middle + 1;
    }
    const line = text.slice(letters[start].index, letters[low]?.index).trimEnd();
    // A soft hyphen shows only where the line breaks at it.
    lines.push({ text: line.replace(/\u00ad$/, "-"), direction });
    start = low;
  }
  return lines;
}
