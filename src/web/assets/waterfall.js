// A channel's spectrum, running from right to left, with what was decoded marked on it.

// These follow the station's `waterfall.rs`.
const BINS = 104;
const BIN_HZ = 31.25;
const COLUMN_MS = 25;
const STEPS = 78;

/** The picture's width, which is 20 s. */
const COLUMNS = 800;
const COLOURS = [
  [7, 10, 18],
  [10, 18, 44],
  [22, 44, 100],
  [30, 130, 170],
  [150, 220, 130],
  [255, 250, 200],
];

/** @type {(step: number) => number[]} */
function colour(step) {
  // The lowest quarter is below any radio's noise.
  const at = Math.max(0, (step / STEPS - 0.25) / 0.7) * (COLOURS.length - 1);
  const lower = COLOURS[Math.min(Math.floor(at), COLOURS.length - 1)] ?? [];
  const upper = COLOURS[Math.floor(at) + 1] ?? lower;
  return [...lower.map((value, part) => value + ((upper[part] ?? 0) - value) * (at % 1)), 255];
}
const PALETTE = Array.from({ length: STEPS + 1 }, (_, step) => colour(step));

export class Waterfall {
  canvas = document.createElement("canvas");
  #picture = new OffscreenCanvas(COLUMNS, BINS);
  /** @type {{start: number, end: number, label: string, missed: boolean}[]} */
  #marks = [];

  /** @type {(start: number, seconds: number, label: string, missed: boolean) => void} */
  mark(start, seconds, label, missed) {
    this.#marks.push({ start, end: start + 1000 * seconds, label, missed });
    this.#marks = this.#marks.slice(-100);
  }

  /**
   * Adds columns, of which the last is from the station's time `now`.
   * @type {(columns: string[], now: number) => void}
   */
  add(columns, now) {
    const picture = this.#picture.getContext("2d");
    if (!picture || columns.length === 0) return;
    const image = new ImageData(columns.length, BINS);
    for (const [x, column] of columns.entries()) {
      for (let bin = 0; bin < BINS; bin++) {
        image.data.set(PALETTE[column.charCodeAt(bin) - 48] ?? [], 4 * ((BINS - 1 - bin) * columns.length + x));
      }
    }
    picture.drawImage(this.#picture, -columns.length, 0);
    picture.putImageData(image, COLUMNS - columns.length, 0);
    if (!document.hidden && this.canvas.clientWidth > 0) this.#draw(now);
  }

  /** @type {(now: number) => void} */
  #draw(now) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = this.canvas.getContext("2d");
    if (!pen) return;
    // A narrow screen shows less time, not thinner tones.
    const shown = Math.min(COLUMNS, width);
    const size = height / 14;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.drawImage(this.#picture, COLUMNS - shown, 0, shown, BINS, 0, 0, width, height);
    Object.assign(pen, { font: `600 ${size}px system-ui`, textBaseline: "middle", fillStyle: "#9aa7b7" });
    for (const khz of [1, 2, 3]) pen.fillText(`${khz} kHz`, 5, height * (1 - (1000 * khz) / BIN_HZ / BINS));

    /** @type {(time: number) => number} */
    const x = (time) => width - ((now - time) / COLUMN_MS) * (width / shown);
    const rowEnds = [-Infinity, -Infinity, -Infinity];
    /** @type {(missed: boolean) => string} */
    const tint = (missed) => (missed ? "#ffcb2e" : "#fff");
    for (const { start, end, missed } of this.#marks) {
      pen.strokeStyle = tint(missed);
      pen.setLineDash(missed ? [4, 3] : []);
      pen.strokeRect(x(start) - 3, 1, x(end) - x(start) + 6, height - 2);
    }
    for (const { start, label, missed } of this.#marks) {
      const left = x(start) - 3;
      const row = Math.max(
        0,
        rowEnds.findIndex((rowEnd) => rowEnd < left),
      );
      const labelWidth = pen.measureText(label).width + 8;
      const top = height - 1.5 * size * (row + 1) - 1;
      rowEnds[row] = left + labelWidth;
      pen.fillStyle = tint(missed);
      pen.fillRect(left, top, labelWidth, 1.5 * size);
      pen.fillStyle = "#070a12";
      pen.fillText(label, left + 4, top + 0.8 * size);
    }
  }
}
