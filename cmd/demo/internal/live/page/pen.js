const style = getComputedStyle(document.documentElement);
/** @type {Map<string, string>} */
const colours = new Map();

/** @param {string} name a mode, or another colour of the style sheet */
export function colour(name) {
  const value = colours.get(name) ?? (style.getPropertyValue(`--${name}`) || style.getPropertyValue("--down"));
  colours.set(name, value);
  return value;
}

/** A Pen draws one picture on a canvas, which it first clears, in CSS pixels. */
export class Pen {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    const width = Math.round(this.width * devicePixelRatio), height = Math.round(this.height * devicePixelRatio);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.g = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.g.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.g.clearRect(0, 0, this.width, this.height);
    this.g.textAlign = "center";
    this.g.textBaseline = "middle";
    this.g.lineJoin = "round";
  }

  /** @type {(x: number, y: number, w: number, h: number, fill: string | CanvasGradient, radius?: number) => void} */
  box(x, y, w, h, fill, radius = 0) {
    this.g.beginPath();
    this.g.roundRect(x, y, w, h, radius);
    this.g.fillStyle = fill;
    this.g.fill();
  }

  /** @type {(x: number, y: number, radius: number, fill: string) => void} */
  disc(x, y, radius, fill) {
    this.box(x - radius, y - radius, 2 * radius, 2 * radius, fill, radius);
  }

  /** @type {(stroke: string | CanvasGradient, width: number, dash: number[], trace: (g: CanvasRenderingContext2D) => void) => void} */
  line(stroke, width, dash, trace) {
    this.g.beginPath();
    trace(this.g);
    this.g.strokeStyle = stroke;
    this.g.lineWidth = width;
    this.g.setLineDash(dash);
    this.g.stroke();
  }

  /** @type {(x: number, y: number, radius: number, stroke: string, width: number, dash?: number[]) => void} */
  circle(x, y, radius, stroke, width, dash = []) {
    this.line(stroke, width, dash, (g) => g.arc(x, y, radius, 0, 2 * Math.PI));
  }

  /** @type {(text: string, x: number, y: number, fill: string, size: number, weight?: number) => void} */
  text(text, x, y, fill, size, weight = 400) {
    this.g.font = `${weight} ${size}px system-ui, sans-serif`;
    this.g.fillStyle = fill;
    this.g.fillText(text, x, y);
  }
}
