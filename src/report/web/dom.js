// Helpers for every page. Text reaches the document only as text nodes, never as markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @param {string} tag A tag, with classes after dots: `span.faint`.
 * @param {Record<string, unknown>} properties
 * @param {...(Child | Child[])} children
 * @returns {any}
 */
function make(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = Object.assign(document.createElement(name), properties);
  element.classList.add(...classes);
  fill(element, ...children);
  return element;
}

/**
 * @param {Element} element
 * @param {...(Child | Child[])} children
 */
function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat()) if (child) element.append(child);
}

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);

/** @type {(number: number) => string} */
const grouped = (number) => Math.round(number).toLocaleString("en-US");

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** @type {(part: number, whole: number) => string} */
function percent(part, whole) {
  if (part === 0 || part === whole) return part === 0 ? "0%" : "100%";
  const share = (100 * part) / whole;
  return share < 0.1 ? "<0.1%" : share > 99.9 && part < whole ? ">99.9%" : `${share.toFixed(1)}%`;
}

/**
 * Shows what stands between backticks as code.
 * @type {(text: string) => Child[]}
 */
const prose = (text) =>
  text
    .split(/(?<!`)(`+)(?!`)(.+?)(?<!`)\1(?!`)/)
    .flatMap((part, index) => [[part], [], [make("code", {}, part.trim())]][index % 3] ?? []);

/** @type {(text: string, onclick: () => void) => HTMLButtonElement} */
const link = (text, onclick) => make("button.link", { type: "button", onclick }, text);

/** @type {(colour: string, ...label: Child[]) => HTMLElement} */
function legendItem(colour, ...label) {
  const swatch = make("span.swatch");
  swatch.style.background = colour;
  return make("li", {}, swatch, ...label);
}

/**
 * Buttons of which one is pressed.
 * @param {string[]} labels
 * @param {number} pressed
 * @param {(index: number) => void} choose
 * @returns {HTMLButtonElement[]}
 */
function choices(labels, pressed, choose) {
  const buttons = labels.map((label, index) => make("button", { type: "button", ariaPressed: String(index === pressed) }, label));
  buttons.forEach((button, index) => {
    button.onclick = () => {
      for (const other of buttons) other.ariaPressed = String(other === button);
      choose(index);
    };
  });
  return buttons;
}

/**
 * A theme colour in a form that a canvas takes.
 * @type {(name: string) => string}
 */
function themeColour(name) {
  const probe = document.body.appendChild(make("span"));
  probe.style.color = `var(--${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

/**
 * Keeps a canvas sharp and current.
 * @param {HTMLCanvasElement} canvas
 * @param {(pen: CanvasRenderingContext2D, width: number, height: number) => void} draw
 * @returns {() => void} Asks for a repaint.
 */
function painter(canvas, draw) {
  let isDue = false;
  const paint = () => {
    isDue = false;
    const { clientWidth, clientHeight } = canvas;
    canvas.width = Math.round(clientWidth * devicePixelRatio);
    canvas.height = Math.round(clientHeight * devicePixelRatio);
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    if (clientWidth && clientHeight) draw(pen, clientWidth, clientHeight);
  };
  const request = () => {
    if (!isDue) requestAnimationFrame(paint);
    isDue = true;
  };
  new ResizeObserver(request).observe(canvas);
  addEventListener("themechange", request);
  return request;
}

/**
 * Tells a drag from a click.
 * @param {HTMLElement} element
 * @param {(dx: number, dy: number) => void} drag
 * @param {(x: number, y: number) => void} click
 */
function onPointer(element, drag, click) {
  element.onpointerdown = (down) => {
    let last = down;
    let isDrag = false;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (move) => {
      isDrag ||= Math.hypot(move.clientX - down.clientX, move.clientY - down.clientY) > 4;
      if (!isDrag) return;
      drag(move.clientX - last.clientX, move.clientY - last.clientY);
      last = move;
    };
    element.onpointerup = element.onpointercancel = (up) => {
      element.onpointermove = element.onpointerup = element.onpointercancel = null;
      if (!isDrag && up.type === "pointerup") click(up.offsetX, up.offsetY);
    };
  };
}

/**
 * @param {HTMLElement} element
 * @param {Record<string, (event: KeyboardEvent) => void>} actions By key name.
 */
function onKeys(element, actions) {
  element.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target !== element) return;
    event.preventDefault();
    actions[event.key](event);
  });
}

/** @param {HTMLButtonElement} button */
function themeSwitch(button) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const announce = () => dispatchEvent(new Event("themechange"));
  system.addEventListener("change", announce);
  button.onclick = () => {
    const { dataset } = document.documentElement;
    const isDark = dataset.theme ? dataset.theme === "dark" : system.matches;
    dataset.theme = isDark ? "light" : "dark";
    announce();
  };
}
