// The chosen command and the chosen resource.

/** By their numbers in a block map. */
const BLOCK_STATES = [["plain", "#7d8696"], ["cleared", "#4aa3e8"], ["compressed", "#8d6be0"], ["dirty in a back end", "#f0a030"], ["dirty in L2", "#e6d84a"]];
/** A long history is shown this many rows at a time, around the chosen command. */
const HISTORY_ROWS = 40;

/** @type {(heading: string[], rows: HTMLElement[]) => HTMLElement} */
const table = (heading, rows) =>
  make("table", {}, make("thead", {}, make("tr", {}, heading.map((title) => make("th", {}, title)))), make("tbody", {}, rows));

/** @type {(label: Child, value: string) => HTMLElement} */
const figure = (label, value) => make("tr", {}, make("td", {}, label), make("td.number", {}, value));

/** @type {(barrier: BarrierRun) => Child[]} */
function barrierDetails({ cost, packets }) {
  const parts = Object.entries(COST_PARTS).filter(([part]) => cost[part]);
  const slices = parts.map(([part, colour]) => {
    const slice = make("span");
    Object.assign(slice.style, { background: colour, flex: cost[part] });
    return slice;
  });
  const work = [
    cost.lines_flushed && `${counted(cost.lines_flushed, "line")} written back (${counted(cost.bytes_flushed, "byte")})`,
    cost.lines_invalidated && `${counted(cost.lines_invalidated, "line")} dropped`,
    cost.blocks_decompressed && `${counted(cost.blocks_decompressed, "block")} decompressed`,
  ].filter(Boolean);
  return [
    make("h3", {}, `It costs ${counted(cyclesOf(cost), "cycle")}`),
    parts.length > 0 && make("div.parts", {}, slices),
    make("ul.legend", {}, parts.map(([part, colour]) => legendItem(colour, `${part} ${grouped(cost[part])}`))),
    work.length > 0 && make("p.faint", {}, work.join(", ")),
    make("h3", {}, "What the driver made of its call"),
    packets.length
      ? table([], packets.map(({ text, start, end }) => figure(text, `lasts ${grouped(end - start)}`)))
      : make("p.faint", {}, "Nothing: on this profile it needs no packet."),
  ];
}

function commandView() {
  views.push(() => {
    const { place, command: index } = chosen;
    const runs = (place && commandsAt.get(keyOf(place))) ?? [];
    const at = runs.indexOf(index ?? -1);
    /** @type {(by: number, text: string, ariaLabel: string) => HTMLElement} */
    const other = (by, text, ariaLabel) => make("button", { type: "button", ariaLabel, onclick: () => {
      chooseCommand(runs[(at + by + runs.length) % runs.length]);
      byId("occurrences").querySelector(`[aria-label="${ariaLabel}"]`).focus();
    } }, text);
    fill(byId("occurrences"), runs.length > 1 && [other(-1, "‹", "Previous run"), `run ${at + 1} of ${grouped(runs.length)}`, other(1, "›", "Next run")]);
    if (index === null) {
      const hint = place ? "The GPU runs nothing for this line." : "Choose a line, a command on the timeline, or a texel.";
      fill(byId("command"), make("p.faint", {}, hint), make("h3", {}, "The whole run"), table([], report.counters.map(([label, value]) => figure(label, value))));
      return;
    }
    const command = report.commands[index];
    const { queue, start, end, event, barrier, resources } = command;
    const where = `${placeName(command.place)}, on ${report.queues[queue]}${event ? `, in ${event}` : ""}`;
    fill(byId("command"),
      make("code.statement", {}, barrier?.text ?? titleOf(command)),
      make("p.faint", {}, `${where}; cycles ${grouped(start)} to ${grouped(end)}`),
      resources.length > 0 && make("p.bar", {}, "Uses", resources.map((resource) => link(report.resources[resource].name, () => choose({ resource })))),
      barrier && barrierDetails(barrier));
  });
}

/** @type {(index: number, caption: string) => HTMLElement} */
function blockMap(index, caption) {
  const { width, height, runs } = report.maps[index];
  const canvas = make("canvas", { width, height, role: "img" });
  const pen = canvas.getContext("2d");
  const counts = BLOCK_STATES.map(() => 0);
  for (let run = 0, block = 0; run < runs.length; run += 2) {
    counts[runs[run]] += runs[run + 1];
    pen.fillStyle = BLOCK_STATES[runs[run]][1];
    for (const end = block + runs[run + 1]; block < end; block++) pen.fillRect(block % width, Math.floor(block / width), 1, 1);
  }
  const shares = BLOCK_STATES.flatMap(([name, colour], state) => (counts[state] ? [legendItem(colour, `${percent(counts[state], width * height)} ${name}`)] : []));
  canvas.ariaLabel = `${caption}: ${shares.map((share) => share.textContent).join(", ")}`;
  return make("figure", {}, make("figcaption", {}, caption), canvas, make("ul.legend", {}, shares));
}

function resourceView() {
  const list = byId("resources");
  fill(list, report.resources.map(({ name }) => make("option", {}, name)));
  list.onchange = () => choose({ resource: list.selectedIndex });
  views.push(() => {
    list.selectedIndex = chosen.resource ?? -1;
    if (chosen.resource === null) return fill(byId("resource"), make("p.faint", {}, "Choose one to see its states and its blocks."));
    const { description, initial, history } = report.resources[chosen.resource];
    const next = history.findIndex(({ command }) => command >= (chosen.command ?? 0));
    const first = clamp((next < 0 ? history.length : next) - HISTORY_ROWS / 2, 0, Math.max(0, history.length - HISTORY_ROWS));
    const rows = history.slice(first, first + HISTORY_ROWS).map(({ command, change }) => {
      const { place, start } = report.commands[command];
      return make(command === chosen.command ? "tr.chosen" : "tr", {},
        make("td.number", {}, grouped(start)), make("td.number", {}, link(placeName(place), () => chooseCommand(command))), make("td", {}, change));
    });
    const created = first === 0 && make("tr", {}, make("td"), make("td.number.faint", {}, "created"), make("td", {}, initial));
    const maps = chosen.command === null ? null : report.commands[chosen.command].barrier?.maps.find(({ resource }) => resource === chosen.resource);
    fill(byId("resource"),
      make("p.faint", {}, description),
      maps && make("div.maps", {}, blockMap(maps.before, "Blocks before"), blockMap(maps.after, "Blocks after")),
      table(["cycle", "", "state or use"], [created, ...rows]),
      history.length > HISTORY_ROWS && make("p.faint", {}, `Rows ${first + 1} to ${first + rows.length} of ${grouped(history.length)}, around the chosen command.`));
  });
}
