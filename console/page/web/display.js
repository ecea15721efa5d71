// The display's frames, to which flicker is locked.

/** A period is made of whole frames when that changes the frequency by less than this. */
const TOLERANCE = 0.005;
/** With no frame for this long, the page is taken to be covered or asleep. */
const STALL_MS = 1000;

/** Measures the refresh rate, and counts the display's frames, the missed ones too. */
export class Display {
  /** @type {number | null} */
  refreshHz = null;
  lastFrameMs = -Infinity;
  /** @type {number[]} */
  #intervalsMs = [];
  #count = 0;

  /**
   * Returns how many frames the display has shown since the last call.
   * @param {number} timeMs
   */
  tick(timeMs) {
    const intervalMs = timeMs - this.lastFrameMs;
    this.lastFrameMs = timeMs;
    if (!Number.isFinite(intervalMs)) return 1;
    this.#intervalsMs.push(intervalMs);
    if (this.#intervalsMs.length > 240) this.#intervalsMs.shift();
    if (++this.#count % 30 === 0) this.#measure();
    return Math.max(1, Math.round((intervalMs * (this.refreshHz ?? 0)) / 1000));
  }

  /** The mean of the intervals near the lower quartile, which leaves out those with a miss. */
  #measure() {
    const sorted = [...this.#intervalsMs].sort((a, b) => a - b);
    const typicalMs = sorted[sorted.length >> 2];
    const whole = sorted.filter((intervalMs) => Math.abs(intervalMs / typicalMs - 1) < 0.3);
    const rateHz = (1000 * whole.length) / whole.reduce((sum, intervalMs) => sum + intervalMs, 0);
    // Every change of the rate moves the flicker's phase, so a mere wobble is ignored.
    if (Math.abs(rateHz - (this.refreshHz ?? 0)) > 0.002 * rateHz) this.refreshHz = rateHz;
  }

  get visible() {
    return !document.hidden && performance.now() - this.lastFrameMs < STALL_MS;
  }

  /**
   * Whether a flickering shape is lit: in the first half of each period, counted in frames.
   * What the display cannot show stays lit.
   * @param {number} frequencyHz
   * @param {number} frame
   */
  isLit(frequencyHz, frame) {
    const exact = (this.refreshHz ?? 0) / frequencyHz;
    const period = Math.abs(exact / Math.round(exact) - 1) < TOLERANCE ? Math.round(exact) : exact;
    return !(period >= 2) || frame % period < period / 2;
  }
}
