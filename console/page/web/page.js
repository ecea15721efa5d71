// The participant's page: draws the session's scenes in step with the display, and sends back keys,
// pointer events and the times at which stimuli appeared. The server turns our times into the
// session's.

import { Display } from "./display.js";
import { listenToKeys, listenToPointer } from "./input.js";
import { textOf } from "./notices.js";
import { Painter } from "./painter.js";
import { Speaker } from "./speaker.js";
import { Stimuli } from "./stimuli.js";

/** @import {Message, Scene, Setup, Shape} from "./types.js" */

/** With no word from the session for this long, the page goes dark and connects anew. */
const SILENCE_MS = 2000;
const RETRY_MS = 500;
/** The photodiode's patch is lit until the first frame after this: two frames at 60 Hz. */
const PATCH_MS = 30;
/** @type {Scene} */
const BLANK = { shapes: [], tones: [], stimulus: null };

/** @type {Setup} */
const setup = JSON.parse(document.querySelector("#setup")?.textContent ?? "");
document.documentElement.lang = setup.language ?? "en";

const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector("canvas"));
const notice = /** @type {HTMLElement} */ (document.querySelector("p"));
const audio = new AudioContext({ latencyHint: "interactive" });
const stimuli = new Stimuli(setup.stimuli, audio);
const display = new Display();
const painter = new Painter(canvas, stimuli.pictures);
const speaker = new Speaker(audio, stimuli.sounds);

/** @type {WebSocket | null} */
let socket = null;
let heardMs = 0;
/** @type {"connecting" | "replaced" | "ended" | null} Why the page is dark. */
let absence = "connecting";
/** Whether there has been a click or a key. */
let begun = false;

/** @type {Scene[]} */
let waiting = [];
let scene = BLANK;
/** Display frames since the flicker began. */
let flickerFrame = 0;
/** @type {number | null} The stimulus that was drawn for the coming frame. */
let appearing = null;
let patchUntilMs = 0;
let mustPaint = false;

/** @param {object} message */
function send(message) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

/** @param {Scene} scene */
const flickers = (scene) => scene.shapes.some((shape) => shape.flicker_hz !== null);

/** @param {number} timeMs When the display began the frame that it shows now. */
function onFrame(timeMs) {
  requestAnimationFrame(onFrame);
  const frames = display.tick(timeMs);
  // Decoding takes frames, in which no trial runs.
  const dropped = stimuli.nLoading === 0 ? Math.min(frames - 1, 0xffff) : 0;
  if (dropped > 0) send({ type: "dropped", frames: dropped });
  if (appearing !== null) send({ type: "shown", stimulus: appearing, time_ms: timeMs });
  appearing = null;
  // Missed frames count too, which keeps the phase true.
  flickerFrame = flickers(scene) ? flickerFrame + frames : 0;

  // Go to the newest scene, but give every stimulus a frame of its own.
  mustPaint ||= waiting.length > 0;
  while (waiting.length > 0 && appearing === null) {
    scene = /** @type {Scene} */ (waiting.shift());
    appearing = scene.stimulus;
    speaker.playTones(scene.tones);
    speaker.follow(scene.playing ?? []);
  }
  if (painter.fit() || mustPaint || flickers(scene)) {
    /** @param {Shape} shape */
    const lit = (shape) => !shape.flicker_hz || display.isLit(shape.flicker_hz, flickerFrame);
    painter.paint(scene.shapes.filter(lit));
    canvas.classList.toggle("pointed-at", Boolean(scene.pointer));
    mustPaint = false;
  }
  if (appearing !== null) patchUntilMs = timeMs + PATCH_MS;
  if (setup.photodiode) painter.paintPatch(setup.photodiode, timeMs < patchUntilMs);
}

/** @param {Message} message */
function onMessage(message) {
  heardMs = performance.now();
  if (message.type === "ask") {
    if (absence) {
      absence = null;
      showNotice();
    }
    send({
      type: "answer",
      time_ms: heardMs,
      visible: display.visible,
      refresh_hz: display.refreshHz,
      muted: speaker.muted,
      n_loading: stimuli.nLoading,
      undecodable: stimuli.undecodable,
    });
  } else if (message.type !== "scene") {
    disconnect(message.type);
  } else if (display.visible && stimuli.nLoading === 0) {
    waiting.push(message);
  } else {
    // What happens while nobody can see it is not made up for later. Sounds need no frames.
    waiting = [{ ...message, tones: [], stimulus: null }];
    speaker.follow(message.playing ?? []);
  }
}

/**
 * Goes dark and silent, because the operator could no longer stop the flicker or the sound.
 * @param {"connecting" | "replaced" | "ended"} reason
 */
function disconnect(reason) {
  if (socket) {
    socket.onmessage = socket.onclose = null;
    socket.close();
  }
  socket = null;
  waiting = [BLANK];
  appearing = null;
  speaker.follow([]);
  absence = reason;
  showNotice();
}

function connect() {
  const scheme = location.protocol === "https:" ? "wss" : "ws";
  heardMs = performance.now();
  socket = new WebSocket(`${scheme}://${location.host}/socket${location.search}`);
  socket.onmessage = (event) => onMessage(JSON.parse(event.data));
  socket.onclose = () => disconnect(absence ?? "connecting");
}

function showNotice() {
  const due = absence ?? (stimuli.nLoading > 0 ? "loading" : begun ? null : "begin");
  notice.textContent = due && textOf(due, setup);
}

function begin() {
  speaker.wake();
  begun = true;
  canvas.classList.add("begun");
  showNotice();
}

/** A participant who only watches must not send the screen to sleep. */
function stayAwake() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

listenToKeys((message) => {
  send(message);
  begin();
});
// The first click is for full screen and sound, and answers nothing.
listenToPointer(
  send,
  () => (begun ? scene.pointer : undefined),
  (event) => painter.pointAt(event),
);

addEventListener("click", () => {
  // Going to full screen moves the scene, which must not happen under an answer.
  if (!begun || !scene.pointer) document.documentElement.requestFullscreen?.().catch(() => {});
  begin();
});

document.addEventListener("visibilitychange", () => {
  // Frames stop while the page is hidden, and those are not dropped ones.
  display.lastFrameMs = -Infinity;
  appearing = null;
  // The browser lets go of the lock whenever the page is hidden.
  stayAwake();
});

setInterval(() => {
  if (socket && performance.now() - heardMs > SILENCE_MS) disconnect(absence ?? "connecting");
  // A session that has ended may be resumed at the same address.
  if (!socket && absence !== "replaced") connect();
}, RETRY_MS);

showNotice();
connect();
stayAwake();
requestAnimationFrame(onFrame);
await stimuli.load(() => {
  mustPaint = true;
  speaker.update();
  showNotice();
});
