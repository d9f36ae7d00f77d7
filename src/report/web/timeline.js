// Queues and cores against the simulated clock.

const LABEL_PX = 96;
const AXIS_PX = 22;
const ROW_PX = 18;
/** Commands that overlap are stacked at most this high. */
const MOST_ROWS = 3;
const CORES_PX = 72;
const WORK_COLOURS = ["#3d7be0", "#2f9e6b", "#4aa3c7", "#7a9a2e"];
/** @type {Record<string, string>} */
const PACKET_COLOURS = { wait: COST_PARTS.drain, flush: COST_PARTS.cache, invalidate: COST_PARTS.refill, decompress: COST_PARTS.layout };

/** @typedef {{start: number, end: number, top: number, height: number, colour: string, command: number, label: string}} Box */

/** @returns {{boxes: Box[], labels: [string, number][], queueTops: number[], queueHeights: number[], height: number}} */
function layOutTimeline() {
  /** @type {Box[]} */
  const boxes = [];
  /** @type {[string, number][]} */
  const labels = [];
  const queueTops = [];
  const queueHeights = [];
  let work = 0;
  const colours = report.commands.map(({ barrier }) => (barrier ? COST_PARTS.layout : WORK_COLOURS[work++ % WORK_COLOURS.length]));
  let top = AXIS_PX + 4;
  for (const [queue, name] of report.queues.entries()) {
    const own = [...report.commands.entries()].filter(([, command]) => command.queue === queue);
    const busyUntil = [0];
    for (const [command, run] of own.filter(([, { barrier }]) => !barrier).sort(([, a], [, b]) => a.start - b.start)) {
      let row = busyUntil.findIndex((end) => end <= run.start);
      if (row < 0) row = busyUntil.length < MOST_ROWS ? busyUntil.length : busyUntil.indexOf(Math.min(...busyUntil));
      busyUntil[row] = run.end;
      boxes.push({ start: run.start, end: run.end, top: top + row * ROW_PX, height: ROW_PX - 2, colour: colours[command], command, label: titleOf(run) });
    }
    let height = busyUntil.length * ROW_PX;
    labels.push([name, top]);
    const barriers = own.filter(([, { barrier }]) => barrier);
    for (const [label, isWaits] of [["  waits", true], ["  flushes", false]]) {
      const before = boxes.length;
      for (const [command, { barrier, start, end }] of barriers) {
        const packets = barrier?.packets.length ? barrier.packets : [{ kind: "", start, end }];
        for (const { kind, start, end } of packets.filter(({ kind }) => (kind === "wait") === isWaits)) {
          const colour = PACKET_COLOURS[kind] ?? COST_PARTS.latency;
          boxes.push({ start, end, top: top + height + 3, height: ROW_PX - 8, colour, command, label: "" });
        }
      }
      if (boxes.length === before) continue;
      labels.push([String(label), top + height]);
      height += ROW_PX - 4;
    }
    queueTops.push(top);
    queueHeights.push(height);
    top += height + 8;
  }
  const { activity } = report;
  let cores = report.cores;
  for (let at = 0; at < activity.length; at += 4) cores = Math.max(cores, activity[at] + 1);
  const height = Math.min(8, CORES_PX / cores);
  for (let at = 0; at < activity.length; at += 4) {
    const [core, command, start, end] = activity.slice(at, at + 4);
    boxes.push({ start, end, top: top + core * height, height: height > 3 ? height - 1 : height, colour: colours[command], command, label: "" });
  }
  labels.push([counted(report.cores, "core"), top]);
  return { boxes, labels, queueTops, queueHeights, height: top + Math.max(ROW_PX, cores * height) + 6 };
}

function timelineView() {
  const canvas = byId("timeline");
  const { boxes, labels, queueTops, queueHeights, height } = layOutTimeline();
  const whole = Math.max(report.cycles, 1);
  let [from, span] = [0, whole];
  canvas.style.height = `${height}px`;
  const scale = () => (canvas.clientWidth - LABEL_PX - 10) / span;
  /** @type {(cycle: number) => number} */
  const xOf = (cycle) => LABEL_PX + (cycle - from) * scale();
  /** @type {(x: number) => number} */
  const cycleAt = (x) => from + (x - LABEL_PX) / scale();

  /** @type {(pen: CanvasRenderingContext2D, width: number) => void} */
  const drawAxis = (pen, width) => {
    const rough = Math.max(1, 110 / scale());
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
    const [rule, faint, paper] = ["rule", "faint", "paper"].map(themeColour);
    pen.fillStyle = paper;
    for (const { queue, start, end } of report.submissions) pen.fillRect(xOf(start), queueTops[queue] - 2, (end - start) * scale(), queueHeights[queue] + 2);
    for (let cycle = Math.ceil(from / step) * step; xOf(cycle) < width; cycle += step) {
      pen.fillStyle = rule;
      pen.fillRect(xOf(cycle), 4, 1, height);
      pen.fillStyle = faint;
      pen.fillText(grouped(cycle), xOf(cycle) + 4, 16);
    }
  };

  /** @type {(pen: CanvasRenderingContext2D, width: number) => void} */
  const drawBoxes = (pen, width) => {
    const perCycle = scale();
    const ink = themeColour("ink");
    for (const isChosenPass of [false, true]) {
      for (const { start, end, top, height, colour, command, label } of boxes) {
        if ((command === chosen.command) !== isChosenPass || end < from || start > from + span) continue;
        const left = Math.max(LABEL_PX, LABEL_PX + (start - from) * perCycle);
        const isRow = height > 8;
        const length = Math.max(isRow ? 2 : 0.5, Math.min(width, LABEL_PX + (end - from) * perCycle) - left - (isRow ? 1 : 0));
        pen.globalAlpha = isRow || isChosenPass || chosen.command === null ? 1 : 0.45;
        pen.fillStyle = colour;
        pen.fillRect(left, top, length, height);
        if (isRow && isChosenPass) {
          Object.assign(pen, { strokeStyle: ink, lineWidth: 2 });
          pen.strokeRect(left, top, length, height);
        }
        const letters = Math.floor((length - 6) / 6.7);
        pen.fillStyle = "#fff";
        if (label && letters > 3) pen.fillText(label.length > letters ? `${label.slice(0, letters - 1)}…` : label, left + 4, top + 12);
      }
    }
    pen.globalAlpha = 1;
  };

  /** @param {CanvasRenderingContext2D} pen */
  const drawFences = (pen) => {
    pen.strokeStyle = pen.fillStyle = themeColour("ink");
    pen.lineWidth = 1.2;
    for (const { label, from: signal, to: [queue, cycle], since } of report.waits) {
      const [x, y] = [xOf(cycle), queueTops[queue] + ROW_PX / 2 - 1];
      pen.setLineDash([2, 3]);
      pen.beginPath();
      pen.moveTo(xOf(since), y + 6);
      pen.lineTo(x, y + 6);
      pen.stroke();
      pen.setLineDash([]);
      if (x - Math.max(xOf(since), LABEL_PX) > 7 * label.length + 16) pen.fillText(label, x - 6.7 * label.length - 12, y + 2);
      if (!signal) continue;
      const [x0, y0] = [xOf(signal[1]), queueTops[signal[0]] + ROW_PX / 2 - 1];
      const angle = Math.atan2(y - y0, x - x0);
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.lineTo(x, y);
      pen.stroke();
      pen.beginPath();
      pen.moveTo(x, y);
      for (const side of [-0.45, 0.45]) pen.lineTo(x - 9 * Math.cos(angle + side), y - 9 * Math.sin(angle + side));
      pen.fill();
    }
  };

  const repaint = painter(canvas, (pen, width) => {
    pen.font = `11px ${getComputedStyle(canvas).getPropertyValue("--mono")}`;
    pen.fillStyle = themeColour("faint");
    for (const [label, top] of [["cycles", 4], ...labels]) pen.fillText(String(label).slice(0, 12), 12, Number(top) + 12);
    pen.beginPath();
    pen.rect(LABEL_PX - 1, 0, width, height);
    pen.clip();
    drawAxis(pen, width);
    drawBoxes(pen, width);
    drawFences(pen);
  });

  /** @type {(start: number, length: number) => void} */
  const look = (start, length) => {
    span = clamp(length, Math.min(20, whole), whole);
    from = clamp(start, 0, whole - span);
    repaint();
  };
  /** @type {(factor: number, pivot?: number) => void} */
  const zoom = (factor, pivot = chosen.command === null ? from + span / 2 : report.commands[chosen.command].start) =>
    look(pivot - (pivot - from) / factor, span / factor);
  /** @type {(x: number, y: number) => Box | undefined} */
  const boxAt = (x, y) => {
    const [cycle, slack] = [cycleAt(x), 3 / scale()];
    /** @type {(reach: number) => Box | undefined} */
    const within = (reach) => boxes.findLast((box) => y >= box.top && y <= box.top + box.height + 1 && cycle >= box.start - reach && cycle <= box.end + reach);
    return within(0) ?? within(slack);
  };
  /** @type {(by: number) => () => void} */
  const step = (by) => () => report.commands.length && chooseCommand(clamp((chosen.command ?? -1) + by, 0, report.commands.length - 1));

  onPointer(canvas, (dx) => look(from - dx / scale(), span), (x, y) => {
    const box = boxAt(x, y);
    if (box) chooseCommand(box.command);
  });
  canvas.onmousemove = (/** @type {MouseEvent} */ { offsetX, offsetY }) => {
    const box = boxAt(offsetX, offsetY);
    canvas.title = box ? titleOf(report.commands[box.command]) : "";
  };
  canvas.addEventListener("wheel", (/** @type {WheelEvent} */ event) => {
    if (!event.ctrlKey && document.activeElement !== canvas) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.4 : 1 / 1.4, cycleAt(event.offsetX));
  }, { passive: false });
  const [zoomIn, zoomOut, fit] = [() => zoom(2), () => zoom(0.5), () => look(0, whole)];
  onKeys(canvas, { ArrowLeft: step(-1), ArrowRight: step(1), "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: fit });
  fill(byId("timeline-zoom"),
    make("button", { type: "button", ariaLabel: "Zoom out", onclick: zoomOut }, "−"),
    make("button", { type: "button", ariaLabel: "Zoom in", onclick: zoomIn }, "+"),
    make("button", { type: "button", onclick: fit }, "Fit"));
  fill(byId("timeline-legend"), Object.entries({ work: WORK_COLOURS[0], ...PACKET_COLOURS }).map(([name, colour]) => legendItem(colour, name)));

  views.push(() => {
    const command = chosen.command === null ? null : report.commands[chosen.command];
    if (command && (command.end < from || command.start > from + span)) look(command.start - span / 3, span);
    repaint();
  });
}
