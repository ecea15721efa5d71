// Pictures, sounds, paragraphs and the pointer in Chromium, against a real session whose protocol
// shows the slide that a marker names. The tests follow one another.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";

import { Session, launchBrowser, until } from "./lab.js";

/** One unit of the scene is 100 pixels, and the scene's centre is at (200, 100). */
const VIEWPORT = { width: 400, height: 200 };
const HOSTILE = "</script><script>window.ran = true</script>";

let session, browser, page;
const pageErrors = [];
const received = [];

/** Listens to all that the page plays, and counts the sounds that it starts. */
function tapSound() {
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (to) {
    if (to === this.context.destination) {
      window.tap ??= new AnalyserNode(this.context, { fftSize: 2048 });
      connect.call(this, window.tap);
    }
    return connect.call(this, to);
  };
  const { start } = AudioBufferSourceNode.prototype;
  window.offsets = [];
  AudioBufferSourceNode.prototype.start = function (when, offset) {
    window.offsets.push(offset);
    return start.call(this, when, offset);
  };
}

before(async () => {
  session = await Session.start(fileURLToPath(new URL("slides.yaml", import.meta.url)));
  browser = await launchBrowser();
  page = await browser.newPage({ viewport: VIEWPORT, hasTouch: true });
  page.on("pageerror", (error) => pageErrors.push(error));
  page.on("console", (message) => /Content.Security/.test(message.text()) && pageErrors.push(message.text()));
  page.on("websocket", (socket) => socket.on("framereceived", ({ payload }) => received.push(payload)));
  await page.addInitScript(tapSound);
});

after(async () => {
  await browser?.close();
  await session?.end();
});

async function events(kind) {
  const lines = (await session.journal()).split("\n").slice(0, -1).map(JSON.parse);
  return lines.map((line) => line.entry.event).filter((event) => event?.what[kind]);
}

/** Returns once the page has drawn the slide. */
async function show(slide) {
  const count = () => received.filter((message) => /"stimulus":\d/.test(message)).length;
  const before = count();
  await session.ctl("mark", slide);
  await until(`${slide} is sent`, () => count() > before);
  await page.evaluate(async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  });
}

async function assertColours(expected) {
  const found = await page.evaluate((expected) => {
    const context = document.querySelector("canvas").getContext("2d");
    return expected.map(([x, y]) => [...context.getImageData(x, y, 1, 1).data.slice(0, 3)]);
  }, expected);
  expected.forEach(([x, y, colour], index) => {
    const near = colour.every((part, at) => Math.abs(part - found[index][at]) <= 20);
    assert.ok(near, `${found[index]} is not ${colour} at ${x}, ${y}`);
  });
}

/** The leftmost and the rightmost pixel of each line of text, from the top. */
function linesOfInk() {
  return page.evaluate(() => {
    const canvas = document.querySelector("canvas");
    const lines = [];
    let line = null;
    for (let y = 0; y < canvas.height; y++) {
      const { data } = canvas.getContext("2d").getImageData(0, y, canvas.width, 1);
      const inked = [...Array(canvas.width).keys()].filter((x) => data[4 * x] > 20);
      if (inked.length === 0) line = null;
      else if (!line) lines.push((line = { left: Infinity, right: 0 }));
      if (line) line.left = Math.min(line.left, ...inked);
      if (line) line.right = Math.max(line.right, ...inked);
    }
    return lines;
  });
}

function hears(amplitude) {
  return until(`the amplitude is ${amplitude}`, () =>
    page.evaluate((amplitude) => {
      const samples = new Float32Array(2048);
      window.tap?.getFloatTimeDomainData(samples);
      const found = Math.sqrt((2 * samples.reduce((sum, one) => sum + one * one, 0)) / 2048);
      return Math.abs(found - amplitude) < 0.03;
    }, amplitude),
  );
}

test("a run waits until the page has decoded the stimuli and can sound", async () => {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.route("**/stimulus/*", (route) => released.then(() => route.continue()));
  await page.goto((await session.screen()).address, { waitUntil: "commit" });
  await until("the page is seen", async () => (await session.screen()).visible);
  assert.equal((await session.screen()).stimuli_loading, 8);
  await assert.rejects(session.ctl("start", "--force"), /loading the stimuli/);

  release();
  await until("all are loaded", async () => (await session.screen()).stimuli_loading === 0);
  await page.unroute("**/stimulus/*");
  const { undecodable, muted } = await session.screen();
  assert.deepEqual({ undecodable, muted }, { undecodable: null, muted: true });
  await assert.rejects(session.ctl("start"), /muted until it is clicked/);
  assert.equal(await page.textContent("p"), "Cliquez pour activer le plein écran et le son.");
});

test("the first click gives sound, and answers nothing", async () => {
  await show("presses");
  await page.mouse.click(10, 10);
  await until("it can sound", async () => !(await session.screen()).muted);
  await session.ctl("start", "--force");
  await until("the start is journalled", async () => (await events("Control")).length > 0);
  assert.deepEqual(await events("Pointer"), []);
});

for (const format of ["png", "jpg", "svg"]) {
  test(`a picture fits its box without being stretched: ${format}`, async () => {
    await show(format);
    await assertColours([
      [153, 78, [255, 0, 0]],
      [246, 121, [0, 0, 255]],
      [147, 100, [0, 0, 0]],
      [175, 72, [0, 0, 0]],
    ]);
  });
}

test("a picture has its opacity and its blur", async () => {
  await show("faint");
  await assertColours([[175, 100, [128, 0, 0]]]);
  await show("blurred");
  // One standard deviation from an edge, 16% of the other side is mixed in.
  await assertColours([
    [190, 100, [214, 0, 41]],
    [200, 100, [128, 0, 128]],
  ]);
});

test("neither a name nor an SVG runs a script", async () => {
  await show("hostile");
  await assertColours([[175, 100, [255, 0, 0]]]);
  assert.equal(await page.evaluate(() => window.ran), undefined);

  const { stimuli } = JSON.parse(await page.textContent("#setup"));
  const { sha256 } = stimuli.find(({ name }) => name === HOSTILE);
  const address = page.url().replace("/?", `/stimulus/${sha256}?`);
  const other = await browser.newPage();
  await assert.rejects(other.goto(address), /Download is starting|ERR_ABORTED/);
  await other.close();
});

test("a paragraph is wrapped to its width, and starts where its script does", async () => {
  for (const [slide, edge, x] of [
    ["french", "left", 150],
    ["french-end", "right", 250],
    ["hebrew", "right", 250],
  ]) {
    await show(slide);
    const lines = await linesOfInk();
    assert.ok(lines.length >= 3, slide);
    for (const line of lines) {
      assert.ok(line.left >= 149 && line.right <= 251, `${slide}: ${JSON.stringify(line)}`);
      assert.ok(Math.abs(line[edge] - x) <= 3, `${slide}: ${JSON.stringify(line)}`);
    }
  }
});

test("lines break by each script's rules", async () => {
  const broken = (text, width) =>
    page.evaluate(async ([text, width]) => {
      const { breakLines } = await import("./lines.js");
      return breakLines(text, width).map((line) => line.text);
    }, [text, width]);
  assert.deepEqual(await broken("one two\n\nthree", 3), ["one", "two", "", "three"]);
  assert.deepEqual(await broken("un mot\u00a0!", 3.5), ["un", "mot\u00a0!"]);

  const chinese = "请看屏幕。想象左手运动，然后休息。";
  for (const width of [3.1, 4.1, 5.1]) {
    const lines = await broken(chinese, width);
    assert.equal(lines.join(""), chinese);
    assert.ok(lines.length > 1 && lines.every((line) => !/^[。，]/.test(line)), lines.join("|"));
  }
});

for (const format of ["wav", "mp3", "ogg", "opus"]) {
  test(`a sound plays: ${format}`, async () => {
    await show("blank");
    await hears(0);
    await show(format);
    await hears(0.5);
  });
}

test("a sound follows the volume without starting again, and stops", async () => {
  await show("wav");
  await hears(0.5);
  const count = await page.evaluate(() => window.offsets.length);
  await show("quiet");
  await hears(0.1);
  // Another stage's scene leaves this one's sound alone.
  await show("corner");
  await hears(0.1);
  assert.equal(await page.evaluate(() => window.offsets.length), count);
  await show("blank");
  await hears(0);
});

test("a sound that is not looped plays once, from its beginning", async () => {
  await page.evaluate(() => (window.offsets = []));
  await show("once");
  await hears(0);
  await show("once");
  assert.deepEqual(await page.evaluate(() => window.offsets), [0]);
  await show("blank");
  await show("once");
  assert.deepEqual(await page.evaluate(() => window.offsets), [0, 0]);
});

test("the stimuli of two stages in one step both get the page's time", async () => {
  const [lower, upper] = await until("both are measured", async () => {
    const count = (await events("Shown")).length;
    await show("both");
    const shown = await until("both are journalled", async () => {
      const later = (await events("Shown")).slice(count);
      return later.at(-1)?.what.Shown.stimulus >= 100 && later.slice(-2);
    });
    return shown.every(({ what }) => what.Shown.measured) && shown;
  });
  assert.equal(lower.at, upper.at);
  await assertColours([
    [160, 100, [255, 0, 0]],
    [190, 100, [0, 0, 255]],
  ]);
  await show("blank");
});

test("the operator's shapes are never sent", async () => {
  await show("secret");
  assert.ok(received.some((message) => message.includes("Where was it")));
  assert.ok(!received.some((message) => message.includes("the answer")));
});

test("the pointer is reported as far as the scene asks", async () => {
  const stroke = async () => {
    await page.mouse.move(150, 50);
    await page.mouse.down();
    await page.mouse.move(300, 50);
    await page.mouse.up();
  };
  for (const slide of ["blank", "presses", "strokes"]) {
    await show(slide);
    await stroke();
  }
  await page.touchscreen.tap(200, 175);
  const pointers = await until("they are journalled", async () => {
    const found = await events("Pointer");
    return found.length >= 6 && found.map(({ what }) => what.Pointer);
  });
  assert.deepEqual(
    pointers.map(({ phase, point }) => `${phase} ${point.x} ${point.y}`),
    ["Down -0.5 0.5", "Down -0.5 0.5", "Move 1 0.5", "Up 1 0.5", "Down 0 -0.75", "Up 0 -0.75"],
  );
});

test("the photodiode's patch flashes once for a stimulus", async () => {
  await page.evaluate(() => {
    const context = document.querySelector("canvas").getContext("2d");
    window.patch = "";
    const look = () => {
      window.patch += context.getImageData(395, 195, 1, 1).data[0] / 255;
      requestAnimationFrame(look);
    };
    look();
  });
  await show("blank");
  assert.match(await page.evaluate(() => window.patch), /^0+11?0+$/);
  // The simulator's channel carries no diode.
  await until("flashes are missed", async () => (await session.screen()).photodiode.missed > 0);
});

test("a reloaded page pauses the run until it is clicked, and then joins the sound", async () => {
  await show("wav");
  await page.reload();
  const holds = async () => (await session.status()).protocol.holds.join();
  await until("it is held", async () => /muted/.test(await holds()));
  await page.mouse.click(10, 10);
  await hears(0.5);
  await until("it is let go", async () => (await holds()) === "");
});

test("the page finds a resumed session by itself, and the replay verifies", async () => {
  const { directory } = await session.status();
  await session.ctl("quit");
  await until("the page says so", async () => (await page.textContent("p")) === "Merci, c’est fini.");
  await hears(0);

  await session.inion("resume", directory, "--name", "page", "--detach");
  await until("the page is back", async () => (await session.screen()).visible);
  await show("png");
  await assertColours([[175, 100, [255, 0, 0]]]);
  await session.inion("replay", directory, "--verify");
  assert.deepEqual(pageErrors, []);
});

test("a file that the browser cannot decode is named, and no run starts", async () => {
  await page.route("**/stimulus/*", (route) => route.fulfill({ body: "damaged" }));
  await page.reload();
  await until("it is known", async () => (await session.screen()).undecodable);
  await until("the page is seen", async () => (await session.screen()).visible);
  await assert.rejects(session.ctl("start", "--force"), /browser cannot decode `.+`/);
});
