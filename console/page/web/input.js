// The participant's keys, mouse, finger and pen.

/** @import {Point, Scene} from "./types.js" */

/** The session takes no more moves than this allows. */
const MOVE_EVERY_MS = 1000 / 60;
const BROWSERS_KEYS = /^(F\d+|Shift|Control|Alt|AltGraph|Meta|CapsLock|Dead|Unidentified)$/;

/** @param {(message: object) => void} send */
export function listenToKeys(send) {
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.altKey || event.metaKey || BROWSERS_KEYS.test(event.key)) return;
    event.preventDefault();
    if (!event.repeat) send({ type: "response", key: event.key, time_ms: event.timeStamp });
  });
}

/**
 * Only the main button and the first finger count.
 * @param {(message: object) => void} send
 * @param {() => Scene["pointer"]} asked What the scene on the screen asks for.
 * @param {(event: MouseEvent) => Point} pointAt
 */
export function listenToPointer(send, asked, pointAt) {
  /** @type {{id: number, point: Point, sentMs: number} | null} */
  let stroke = null;
  /** @type {(phase: string, point: Point, event: Event) => void} */
  const report = (phase, point, { timeStamp }) =>
    send({ type: "pointer", phase, point, time_ms: timeStamp });

  addEventListener("pointerdown", (event) => {
    if (!asked() || !event.isPrimary || event.button !== 0) return;
    stroke = { id: event.pointerId, point: pointAt(event), sentMs: -Infinity };
    report("Down", stroke.point, event);
  });
  addEventListener("pointermove", (event) => {
    if (stroke?.id !== event.pointerId) return;
    stroke.point = pointAt(event);
    if (asked() !== "Strokes" || event.timeStamp - stroke.sentMs < MOVE_EVERY_MS) return;
    stroke.sentMs = event.timeStamp;
    report("Move", stroke.point, event);
  });
  /** @param {PointerEvent} event */
  const lift = (event) => {
    if (stroke?.id !== event.pointerId) return;
    // A pointer that the system took away has no position.
    const point = event.type === "pointerup" ? pointAt(event) : stroke.point;
    if (asked() === "Strokes") report("Up", point, event);
    stroke = null;
  };
  addEventListener("pointerup", lift);
  addEventListener("pointercancel", lift);
  // A long touch would open a menu over the scene.
  addEventListener("contextmenu", (event) => asked() && event.preventDefault());
}
