// The participant's page in Chromium, against a real session. The tests follow one another.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";

import { Cable, Session, launchBrowser, until } from "./lab.js";

let session, cable, browser, page;
const pageErrors = [];

before(async () => {
  session = await Session.start(fileURLToPath(new URL("flicker.yaml", import.meta.url)));
  cable = await Cable.to((await session.screen()).address);
  browser = await launchBrowser();
  page = await browser.newPage({ viewport: { width: 200, height: 200 } });
  page.on("pageerror", (error) => pageErrors.push(error));
  await page.goto(cable.address);
});

after(async () => {
  await browser?.close();
  cable?.remove();
  await session?.end();
});

/** The time of each of the next frames, and the grey of the 15 Hz and the 20 Hz target in it. */
function watch(count) {
  return page.evaluate(async (count) => {
    const context = document.querySelector("canvas").getContext("2d");
    const grey = (x) => context.getImageData(x, 100, 1, 1).data[0];
    const frames = [];
    while (frames.length < count) {
      // The page asked for this frame before we did, so it has drawn by now.
      const timeMs = await new Promise(requestAnimationFrame);
      frames.push({ timeMs, greys: [grey(30), grey(170)] });
    }
    return frames;
  }, count);
}

async function greys() {
  return new Set((await watch(24)).flatMap((frame) => frame.greys));
}

async function flickers() {
  const seen = await greys();
  return seen.has(0) && seen.has(255);
}

test("the page is refused without the token", async () => {
  const stranger = await browser.newPage();
  const bare = cable.address.split("?")[0];
  for (const address of [bare, `${bare}?token=${"0".repeat(32)}`]) {
    assert.equal((await stranger.goto(address)).status(), 403);
    assert.equal(await stranger.locator("canvas").count(), 0);
  }
  const outcome = await stranger.evaluate(() => {
    const socket = new WebSocket(`ws://${location.host}/socket`);
    return new Promise((resolve) => (socket.onopen = socket.onerror = (event) => resolve(event.type)));
  });
  assert.equal(outcome, "error");
  await stranger.close();
});

test("the page measures its display", async () => {
  await until("the session knows of 60 Hz", async () => {
    const { visible, refresh_hz } = await session.screen();
    return visible && Math.abs(refresh_hz - 60) < 0.3;
  });
});

test("15 and 20 Hz are locked to the display's frames, once they are allowed", async () => {
  await session.ctl("start", "--force").catch(() => "it may be refused for the flicker");
  await until("flicker is withheld", async () => (await session.status()).flicker === "withheld");
  assert.equal(await flickers(), false);

  await session.ctl("flicker", "allow");
  if ((await session.status()).protocol.state !== "running") await session.ctl("start", "--force");
  // Only a stretch within one trial will do; between trials the targets are grey.
  const frames = await until("a stretch of flicker is seen", async () => {
    const frames = await watch(120);
    return frames.every(({ greys }) => greys.every((grey) => grey % 255 === 0)) && frames;
  });
  // Frames are numbered by the display's time, so the pattern must hold across missed ones.
  const numbers = frames.map(({ timeMs }) => Math.round(((timeMs - frames[0].timeMs) * 60) / 1000));
  ["1100", "110"].forEach((pattern, target) => {
    const seen = frames.map(({ greys }) => greys[target] / 255).join("");
    const from = (_, phase) => numbers.map((n) => pattern[(n + phase) % pattern.length]).join("");
    assert.ok([...pattern].map(from).includes(seen), `${seen} is not ${pattern} in ${numbers}`);
  });
});

test("the time of a stimulus comes from the page", async () => {
  await until("it is journalled", async () => /"measured":\s*true/.test(await session.journal()));
});

test("dropped frames are counted", async () => {
  const before = (await session.screen()).dropped_frames;
  await page.evaluate(() => {
    const begunMs = performance.now();
    while (performance.now() - begunMs < 300);
  });
  await until("they are", async () => (await session.screen()).dropped_frames >= before + 15);
});

test("keys reach the session, once each", async () => {
  await page.keyboard.down("x");
  await page.keyboard.down("x");
  await page.keyboard.press("Control+y");
  await page.keyboard.press("ArrowLeft");
  const keys = await until("they are journalled", async () => {
    const found = [...(await session.journal()).matchAll(/"response":\s*"(\w+)"/gi)];
    return found.length >= 2 && found.map((match) => match[1]);
  });
  assert.deepEqual(keys, ["x", "ArrowLeft"]);
});

for (const [fault, cause] of [
  ["is cut", () => cable.cut()],
  ["falls silent", () => (cable.state = "dead")],
]) {
  test(`when the link ${fault} the page goes dark, and then comes back by itself`, async () => {
    cause();
    await until("the page is dark", async () => [...(await greys())].join() === "0");
    await until("the session misses it", async () => !(await session.screen()).visible);
    cable.state = "whole";
    await until("the session has it back", async () => (await session.screen()).visible);
    await until("it flickers again", flickers);
  });
}

test("a hidden page says so", async () => {
  // A headless browser has no window to hide, so this stands in for its word.
  const hide = (value) => Object.defineProperty(document, "hidden", { value, configurable: true });
  await page.evaluate(hide, true);
  await until("it is hidden", async () => !(await session.screen()).visible);
  assert.equal((await session.screen()).connected, true);
  await page.evaluate(hide, false);
  await until("it is back", async () => (await session.screen()).visible);
});

test("the operator stops the flicker", async () => {
  await until("it flickers", flickers);
  await session.ctl("flicker", "stop");
  await until("it has stopped", async () => !(await flickers()));
  assert.equal(await flickers(), false);
  assert.deepEqual(pageErrors, []);
});
