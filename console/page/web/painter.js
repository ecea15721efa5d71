// Draws shapes, with the square from -1 to 1 in the middle of the window.

import { breakLines, directionOf } from "./lines.js";

/** @import {Label, Paragraph, Patch, Picture, Point, Shape} from "./types.js" */

/** Text that would leave the window is made smaller, down to this share of its size. */
const SMALLEST = 0.4;
/** From one line of a paragraph to the next, in heights of a letter. */
const LINE_HEIGHT = 1.35;
/** Beyond this a picture is only a haze, and costs whole frames to draw. */
const MAX_BLUR = 0.5;

export class Painter {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Map<string, ImageBitmap>} pictures
   */
  constructor(canvas, pictures) {
    this.canvas = canvas;
    this.pictures = pictures;
    this.context = /** @type {CanvasRenderingContext2D} */ (
      canvas.getContext("2d", { alpha: false })
    );
  }

  /** Pixels to one unit of the scene. */
  get #scale() {
    return Math.min(this.canvas.width, this.canvas.height) / 2;
  }

  /**
   * @param {Point} point
   * @returns {[number, number]}
   */
  #place({ x, y }) {
    return [this.canvas.width / 2 + x * this.#scale, this.canvas.height / 2 - y * this.#scale];
  }

  /**
   * The point of the scene that lies under a pointer.
   * @param {MouseEvent} event
   * @returns {Point}
   */
  pointAt({ clientX, clientY }) {
    const scale = Math.min(innerWidth, innerHeight) / 2;
    return { x: (clientX - innerWidth / 2) / scale, y: (innerHeight / 2 - clientY) / scale };
  }

  /** Gives the canvas the window's pixels, and returns whether that cleared it. */
  fit() {
    const width = Math.round(innerWidth * devicePixelRatio);
    const height = Math.round(innerHeight * devicePixelRatio);
    if (width === this.canvas.width && height === this.canvas.height) return false;
    Object.assign(this.canvas, { width, height });
    return true;
  }

  /** @param {Shape[]} shapes */
  paint(shapes) {
    const { context, canvas } = this;
    context.fillStyle = "#000";
    context.fillRect(0, 0, canvas.width, canvas.height);
    for (const shape of shapes) this.#draw(shape);
  }

  /**
   * The square for a photodiode, over all else.
   * @param {Patch} patch
   * @param {boolean} lit
   */
  paintPatch({ corner, size }, lit) {
    const { context, canvas } = this;
    const side = Math.round(size * this.#scale);
    const x = corner.endsWith("left") ? 0 : canvas.width - side;
    const y = corner.startsWith("top") ? 0 : canvas.height - side;
    context.fillStyle = lit ? "#fff" : "#000";
    context.fillRect(x, y, side, side);
  }

  /** @param {Shape} shape */
  #draw({ figure, colour, filled }) {
    const { context } = this;
    context.fillStyle = context.strokeStyle = `rgb(${colour.red} ${colour.green} ${colour.blue})`;
    if ("Label" in figure) return this.#drawLabel(figure.Label);
    if ("Paragraph" in figure) return this.#drawParagraph(figure.Paragraph);
    if ("Picture" in figure) return this.#drawPicture(figure.Picture);

    context.beginPath();
    if ("Circle" in figure) {
      const { centre, radius } = figure.Circle;
      context.arc(...this.#place(centre), Math.abs(radius) * this.#scale, 0, 2 * Math.PI);
    } else {
      const points = "Line" in figure ? figure.Line : figure.Polygon;
      for (const point of points) context.lineTo(...this.#place(point));
    }
    const closed = !("Line" in figure);
    if (closed) context.closePath();
    if (closed && filled) return context.fill("evenodd");
    context.lineWidth = Math.max(1, 0.01 * this.#scale);
    context.lineJoin = context.lineCap = "round";
    context.stroke();
  }

  /** @param {Label} label */
  #drawLabel({ centre, text, size }) {
    const { context, canvas } = this;
    const [x, y] = this.#place(centre);
    const lines = text.split("\n");
    context.font = `${size * this.#scale}px sans-serif`;
    const widest = Math.max(...lines.map((line) => context.measureText(line).width));
    const room = 1.96 * Math.min(x, canvas.width - x);
    const fitting = size * this.#scale * Math.max(SMALLEST, Math.min(1, room / widest));
    context.font = `${fitting}px sans-serif`;
    context.direction = directionOf(text);
    context.textAlign = "center";
    context.textBaseline = "middle";
    lines.forEach((line, index) => {
      context.fillText(line, x, y + 1.2 * fitting * (index - (lines.length - 1) / 2));
    });
  }

  /** @param {Paragraph} paragraph */
  #drawParagraph({ centre, text, size, width, alignment }) {
    const { context, canvas } = this;
    const [x, y] = this.#place(centre);
    const widthPx = Math.min(width * this.#scale, 1.96 * Math.min(x, canvas.width - x));
    const room = 1.96 * Math.min(y, canvas.height - y);
    const wantedPx = size * this.#scale;
    if (widthPx <= 0 || wantedPx <= 0) return;

    let sizePx = wantedPx;
    let lines = breakLines(text, widthPx / sizePx);
    while (lines.length * LINE_HEIGHT * sizePx > room && 0.9 * sizePx >= SMALLEST * wantedPx) {
      sizePx *= 0.9;
      lines = breakLines(text, widthPx / sizePx);
    }
    context.font = `${sizePx}px sans-serif`;
    context.textBaseline = "middle";
    lines.forEach((line, index) => {
      const side = { Start: -1, Centre: 0, End: 1 }[alignment] * (line.direction === "rtl" ? -1 : 1);
      context.direction = line.direction;
      context.textAlign = side < 0 ? "left" : side > 0 ? "right" : "center";
      const lineY = y + LINE_HEIGHT * sizePx * (index - (lines.length - 1) / 2);
      context.fillText(line.text, x + (side * widthPx) / 2, lineY, widthPx);
    });
  }

  /** @param {Picture} picture */
  #drawPicture({ name, centre, width, height, opacity, blur }) {
    const { context } = this;
    const bitmap = this.pictures.get(name);
    if (!bitmap || width <= 0 || height <= 0) return;
    const zoom = this.#scale * Math.min(width / bitmap.width, height / bitmap.height);
    const [widthPx, heightPx] = [zoom * bitmap.width, zoom * bitmap.height];
    const [x, y] = this.#place(centre);
    context.save();
    context.globalAlpha = opacity;
    context.imageSmoothingQuality = "high";
    if (blur > 0) context.filter = `blur(${Math.min(blur, MAX_BLUR) * this.#scale}px)`;
    context.drawImage(bitmap, x - widthPx / 2, y - heightPx / 2, widthPx, heightPx);
    context.restore();
  }
}
