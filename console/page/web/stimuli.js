// Fetches and decodes the session's pictures and sounds, so that none is late for its scene.

/** @import {Stimulus} from "./types.js" */

/** The server takes few connections, and the socket must get one of them. */
const AT_ONCE = 4;
const RETRY_MS = 1000;

export class Stimuli {
  /** @type {Map<string, ImageBitmap>} */
  pictures = new Map();
  /** @type {Map<string, AudioBuffer>} */
  sounds = new Map();
  /** @type {number | null} The first that this browser cannot decode, by its place in the list. */
  undecodable = null;
  #list;
  #audio;

  /**
   * @param {Stimulus[]} list
   * @param {BaseAudioContext} audio
   */
  constructor(list, audio) {
    this.#list = list;
    this.#audio = audio;
    this.nLoading = list.length;
  }

  /** @param {() => void} onLoaded Called after each stimulus. */
  async load(onLoaded) {
    /** @type {Map<string, Promise<ImageBitmap | AudioBuffer>>} A file may have several names. */
    const byHash = new Map();
    const queue = this.#list.entries();
    const work = async () => {
      for (const [index, stimulus] of queue) {
        if (!byHash.has(stimulus.sha256)) byHash.set(stimulus.sha256, this.#decode(stimulus));
        const decoded = await byHash.get(stimulus.sha256)?.catch(() => undefined);
        if (decoded instanceof ImageBitmap) this.pictures.set(stimulus.name, decoded);
        else if (decoded) this.sounds.set(stimulus.name, decoded);
        else this.undecodable ??= index;
        this.nLoading -= 1;
        onLoaded();
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
  }

  /** @param {Stimulus} stimulus */
  async #decode({ sha256, media_type: type, size }) {
    const bytes = await download(`/stimulus/${sha256}${location.search}`);
    if (!size) return this.#audio.decodeAudioData(bytes);
    const file = new Blob([bytes], { type });
    return type === "image/svg+xml" ? rasterise(file, size) : createImageBitmap(file);
  }
}

/**
 * Tries until the session answers, which may be only once it has been resumed.
 * @param {string} address
 */
async function download(address) {
  for (;;) {
    const bytes = await fetch(address)
      .then((response) => (response.ok ? response.arrayBuffer() : null))
      .catch(() => null);
    if (bytes) return bytes;
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/**
 * As an image, an SVG runs no script and fetches nothing. A data address, unlike a blob's, also
 * keeps it out of the page's origin.
 * @param {Blob} file
 * @param {[number, number]} size
 */
async function rasterise(file, [width, height]) {
  const reader = new FileReader();
  await new Promise((resolve) => {
    reader.onloadend = resolve;
    reader.readAsDataURL(file);
  });
  const image = Object.assign(new Image(), { src: String(reader.result) });
  await image.decode();
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d")?.drawImage(image, 0, 0, width, height);
  // A canvas may only note what is drawn. Reading it back makes the pixels now, and not at onset.
  const pixels = canvas.getContext("2d")?.getImageData(0, 0, width, height);
  return createImageBitmap(pixels ?? canvas);
}
