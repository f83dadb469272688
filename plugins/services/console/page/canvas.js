// Drawing on a canvas in the page's colours, at the screen's resolution.

const colours = {};
export const colour = (name) =>
  (colours[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${name}`));

export class Sheet {
  constructor(canvas) {
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    Object.assign(this.pen, { font: "12px system-ui, sans-serif", lineJoin: "round", lineCap: "round" });
  }

  /** Each of `lines` is a list of [x, y]. With `fill`, an opacity, they are closed outlines. */
  lines(lines, ink, { width = 1, fill = 0, dash = [] } = {}) {
    const { pen } = this;
    pen.beginPath();
    for (const line of lines) {
      line.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
      if (fill) pen.closePath();
    }
    pen.strokeStyle = pen.fillStyle = colour(ink);
    Object.assign(pen, { lineWidth: width, globalAlpha: fill });
    if (fill) pen.fill("evenodd");
    pen.globalAlpha = 1;
    pen.setLineDash(dash);
    if (width) pen.stroke();
    pen.setLineDash([]);
  }

  dot([x, y], radius, ink, filled = true) {
    const { pen } = this;
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: colour(ink), fillStyle: colour(filled ? ink : "well"), lineWidth: 2 });
    pen.fill();
    pen.stroke();
  }

  text(text, [x, y], ink = "muted", textAlign = "left") {
    Object.assign(this.pen, { fillStyle: colour(ink), strokeStyle: colour("well"), lineWidth: 3, textAlign });
    this.pen.strokeText(text, x, y); // A dark edge, to be read over any map.
    this.pen.fillText(text, x, y);
  }

  /** Stretch an image between the pixels of its top left, top right and bottom left. */
  image(image, [x, y], [rightX, rightY], [downX, downY]) {
    this.pen.save();
    this.pen.transform(rightX - x, rightY - y, downX - x, downY - y, x, y);
    this.pen.drawImage(image, 0, 0, 1, 1);
    this.pen.restore();
  }

  message(text) {
    this.text(text, [this.width / 2, this.height / 2], "muted", "center");
  }

  /** An arrowhead at a point, towards a compass heading; a dot if that is unknown. */
  vehicle([x, y], heading, ink) {
    if (!Number.isFinite(heading)) return this.dot([x, y], 5, ink);
    const corners = [[0, 13], [140, 10], [180, 3], [220, 10]].map(([turn, length]) => {
      const angle = ((heading + turn) * Math.PI) / 180;
      return [x + length * Math.sin(angle), y - length * Math.cos(angle)];
    });
    this.lines([corners], ink, { fill: 1 });
  }
}

/** A view of [up, right] points in metres that fits them into a box of pixels. */
export function fit(points, { x = 0, y = 0, width, height }, leastSpan, centreOn = null) {
  const axes = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [low, high] = [Math.min, Math.max].map((pick) => axes.map((values) => pick(...values)));
  const centre = centreOn ?? [0, 1].map((axis) => (low[axis] + high[axis]) / 2);
  const [tall, wide] = [0, 1].map((axis) => Math.max(high[axis] - low[axis], leastSpan));
  const scale = 0.82 * Math.min(height / tall, width / wide);
  const [midX, midY] = [x + width / 2, y + height / 2];
  return {
    scale,
    toPixel: ([up, right]) => [midX + (right - centre[1]) * scale, midY - (up - centre[0]) * scale],
  };
}

/** The next 1, 2 or 5 times a power of ten. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}
