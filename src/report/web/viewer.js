// One output: meant against got under a slider, or a map of why its texels are wrong.

/**
 * The first wrong read behind some texels.
 * @typedef {object} Trail
 * @property {string} cause
 * @property {string} colour
 * @property {number} count
 * @property {string} story
 * @property {?Place} place
 */

/** @typedef {[file: number, line: number]} Place */

/**
 * @typedef {object} Output
 * @property {string} name
 * @property {number} width
 * @property {number} height
 * @property {boolean} is_buffer Its bytes are shown as grey texels.
 * @property {number} got An index into the page's images.
 * @property {?number} meant
 * @property {number} differing
 * @property {number} total
 * @property {Trail[]} trails
 * @property {number[]} runs Pairs of a trail's number, from 1 or else 0, and how many texels in a row have it.
 */

class Viewer {
  /**
   * @param {HTMLElement} parent
   * @param {string[]} sources The page's images, as data URLs.
   * @param {(trail: Trail) => void} onTrail Called when a wrong texel is chosen.
   */
  constructor(parent, sources, onTrail) {
    this.sources = sources;
    this.onTrail = onTrail;
    /** @type {HTMLImageElement[]} */
    this.images = [];
    /** @type {?Output} */
    this.output = null;
    /** @type {?[number, number]} */
    this.texel = null;
    this.trailOf = new Uint32Array();
    this.causeMap = make("canvas");
    this.showsCauses = false;
    this.zoom = 1;
    this.centre = [0.5, 0.5];

    this.canvas = make("canvas", { tabIndex: 0, role: "img", ariaLabel: "The picture. Arrows choose a texel; plus and minus zoom." });
    this.repaint = painter(this.canvas, (pen, width, height) => this.draw(pen, width, height));
    this.slider = make("input", { type: "range", value: 0, ariaLabel: "Wipe from got to meant", oninput: this.repaint });
    this.wipe = make("label.wipe.faint", {}, "got", this.slider, "meant");
    this.modes = make("span.bar", {}, choices(["Picture", "Causes"], 0, (mode) => {
      this.showsCauses = mode === 1;
      this.repaint();
    }));
    this.verdict = make("span");
    this.legend = make("ul.legend");
    this.story = make("div.story", { ariaLive: "polite" });
    const zooms = [["−", "Zoom out", 0.5], ["+", "Zoom in", 2], ["Fit", "Fit", 0]].map(([text, ariaLabel, factor]) =>
      make("button", { type: "button", ariaLabel, onclick: () => this.zoomBy(Number(factor)) }, String(text)));
    const tools = make("div.bar", {}, this.modes, this.wipe, make("span.bar", {}, zooms));
    parent.append(make("div.viewer", {}, make("div.stage", {}, this.canvas), tools, this.verdict, this.legend, this.story));
    this.listen();
  }

  listen() {
    const drag = (/** @type {number} */ dx, /** @type {number} */ dy) => {
      const [, , width, height] = this.frame();
      this.centre = [clamp(this.centre[0] - dx / width, 0, 1), clamp(this.centre[1] - dy / height, 0, 1)];
      this.repaint();
    };
    onPointer(this.canvas, drag, (x, y) => {
      const [left, top, , , scale] = this.frame();
      this.choose(Math.floor((x - left) / scale), Math.floor((y - top) / scale));
    });
    this.canvas.addEventListener("wheel", (/** @type {WheelEvent} */ event) => {
      if (!event.ctrlKey && document.activeElement !== this.canvas) return;
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.25 : 0.8);
    }, { passive: false });
    /** @type {(dx: number, dy: number) => (event: KeyboardEvent) => void} */
    const step = (dx, dy) => (event) => {
      const [x, y] = this.texel ?? [0, 0];
      const stride = event.shiftKey ? 8 : 1;
      this.choose(x + dx * stride, y + dy * stride);
      this.zoomBy(1);
    };
    onKeys(this.canvas, {
      ArrowLeft: step(-1, 0), ArrowRight: step(1, 0), ArrowUp: step(0, -1), ArrowDown: step(0, 1),
      "+": () => this.zoomBy(2), "=": () => this.zoomBy(2), "-": () => this.zoomBy(0.5), 0: () => this.zoomBy(0),
    });
  }

  /** @param {Output} output */
  show(output) {
    const { differing, total, trails, runs, meant } = output;
    this.output = output;
    this.texel = null;
    this.trailOf = new Uint32Array(output.width * output.height);
    for (let run = 0, at = 0; run < runs.length; at += runs[run + 1], run += 2) this.trailOf.fill(runs[run], at, at + runs[run + 1]);
    this.paintCauses(output);
    const wrong = `${percent(differing, total)} of the ${output.is_buffer ? "bytes" : "texels"} are wrong`;
    fill(this.verdict, meant === null ? "Not compared" : make(differing ? "b.error" : "b.good", {}, differing ? wrong : "As meant"));
    this.wipe.hidden = !differing;
    this.modes.hidden = !trails.length;
    /** @type {Map<string, {colour: string, count: number}>} */
    const causes = new Map();
    for (const { cause, colour, count } of trails) causes.set(cause, { colour, count: count + (causes.get(cause)?.count ?? 0) });
    fill(this.legend, [...causes].map(([cause, { colour, count }]) => legendItem(colour, `${percent(count, total)} ${cause}`)));
    fill(this.story, trails.length > 0 && make("span.faint", {}, "Choose a texel to see why it is wrong."));
    this.repaint();
  }

  /** @param {Output} output */
  paintCauses({ width, height, trails }) {
    Object.assign(this.causeMap, { width, height });
    const map = new ImageData(width, height);
    const palette = trails.map(({ colour }) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)).concat(255));
    const veil = [11, 12, 15, 190];
    this.trailOf.forEach((trail, texel) => map.data.set(palette[trail - 1] ?? veil, 4 * texel));
    this.causeMap.getContext("2d").putImageData(map, 0, 0);
  }

  /** @type {(x: number, y: number) => void} */
  choose(x, y) {
    if (!this.output) return;
    const { width, height, trails, is_buffer, differing } = this.output;
    [x, y] = this.texel = [clamp(x, 0, width - 1), clamp(y, 0, height - 1)];
    const trail = trails[this.trailOf[y * width + x] - 1];
    const name = is_buffer ? `Byte ${grouped(y * width + x)}` : `Texel ${x},${y}`;
    const isKnownRight = this.output.meant !== null && (trails.length > 0 || !differing);
    fill(this.story, make("b", {}, name), trail ? [": ", ...prose(trail.story)] : isKnownRight && " is as meant.");
    if (trail) this.onTrail(trail);
    this.repaint();
  }

  /** @param {number} factor 0 fits the picture. */
  zoomBy(factor) {
    if (!this.output) return;
    this.zoom = clamp(this.zoom * factor, 1, Math.max(1, this.output.width / 8));
    if (this.zoom === 1) this.centre = [0.5, 0.5];
    else if (this.texel) this.centre = [(this.texel[0] + 0.5) / this.output.width, (this.texel[1] + 0.5) / this.output.height];
    this.repaint();
  }

  /** @returns {number[]} The picture's left, top, width and height on the canvas, and the size of a texel. */
  frame() {
    const { width, height } = this.output ?? { width: 1, height: 1 };
    const { clientWidth, clientHeight } = this.canvas;
    const scale = Math.min(clientWidth / width, clientHeight / height) * this.zoom;
    const [w, h] = [width * scale, height * scale];
    return [clientWidth / 2 - this.centre[0] * w, clientHeight / 2 - this.centre[1] * h, w, h, scale];
  }

  /** @type {(index: number) => HTMLImageElement} */
  image(index) {
    return (this.images[index] ??= make("img", { onload: this.repaint, src: this.sources[index] }));
  }

  /** @type {(pen: CanvasRenderingContext2D, width: number, height: number) => void} */
  draw(pen, width, height) {
    if (!this.output) return;
    const { got, meant, differing, trails } = this.output;
    const [left, top, w, h, scale] = this.frame();
    const [from, to] = [Math.max(left, 0), Math.min(left + w, width)];
    const split = differing ? from + ((to - from) * this.slider.valueAsNumber) / 100 : from;
    pen.imageSmoothingEnabled = scale < 1;
    pen.drawImage(this.image(got), left, top, w, h);
    if (this.showsCauses && trails.length) pen.drawImage(this.causeMap, left, top, w, h);
    if (meant !== null && split > from) {
      pen.save();
      pen.beginPath();
      pen.rect(0, 0, split, height);
      pen.clip();
      pen.drawImage(this.image(meant), left, top, w, h);
      pen.restore();
      pen.fillStyle = "#fff";
      pen.fillRect(split - 1, top, 2, h);
    }
    if (!this.texel) return;
    const margin = Math.max(2, 6 - scale / 2);
    for (const [colour, line] of [["#000", 4], ["#fff", 2]]) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: line });
      pen.strokeRect(left + this.texel[0] * scale - margin, top + this.texel[1] * scale - margin, scale + 2 * margin, scale + 2 * margin);
    }
  }
}
