// What the tests are made of: a real session, and a cable to its page that can be pulled.

import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

/** Like a participant's, it plays no sound before the first click. */
export function launchBrowser() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    args: [
      "--disable-gpu",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      "--autoplay-policy=document-user-activation-required",
    ],
  });
}

/** Returns the first truthy value of `probe`. */
export async function until(what, probe) {
  const deadline = Date.now() + 90_000;
  while (Date.now() < deadline) {
    const value = await probe();
    if (value) return value;
    await sleep(100);
  }
  throw new Error(`gave up waiting until ${what}`);
}

export class Session {
  static async start(profile) {
    const session = new Session();
    session.folder = await mkdtemp(join(tmpdir(), "inion-page-"));
    await session.inion("run", profile, "--source", "sim", "--name", "page", "--detach");
    return session;
  }

  async inion(...words) {
    const options = { cwd: this.folder, env: { ...process.env, INION_RUNTIME_DIR: this.folder } };
    return (await promisify(execFile)(process.env.INION, words, options)).stdout;
  }

  ctl(...words) {
    return this.inion("ctl", "page", ...words);
  }

  async status() {
    return JSON.parse(await this.ctl("status", "--json"));
  }

  async screen() {
    return (await this.status()).screen;
  }

  async journal() {
    return readFile(join((await this.status()).directory, "journal.jsonl"), "utf8");
  }

  async end() {
    await this.ctl("quit");
    await rm(this.folder, { recursive: true });
  }
}

/** Forwards a port on loopback, as `ssh -L` would. */
export class Cable {
  /** `whole`, `cut` (connections close) or `dead` (they stay open and carry nothing). */
  state = "whole";
  #sockets = new Set();

  static async to(address) {
    const cable = new Cable();
    const url = new URL(address);
    const port = Number(url.port);
    cable.server = createServer((near) => cable.#carry(near, port)).listen(0, "127.0.0.1");
    await once(cable.server, "listening");
    url.port = cable.server.address().port;
    cable.address = url.href;
    return cable;
  }

  #carry(near, port) {
    if (this.state === "cut") return near.destroy();
    const far = connect(port, "127.0.0.1");
    for (const [from, to] of [[near, far], [far, near]]) {
      this.#sockets.add(from.setNoDelay());
      from.on("data", (bytes) => this.state === "whole" && to.write(bytes));
      from.on("close", () => this.state !== "dead" && to.end());
      from.on("error", () => {});
    }
  }

  cut() {
    this.state = "cut";
    this.#sockets.forEach((socket) => socket.destroy());
  }

  remove() {
    this.cut();
    this.server.close();
  }
}
