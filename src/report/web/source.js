// The source, with barrier costs in its margin and findings under their lines.

/** Rows that the browser lays out together, and skips while they are out of sight. */
const CHUNK_ROWS = 100;

/** @type {(note: Note) => HTMLElement} */
function noteBox({ severity, title, message, related, fix }) {
  return make(`div.note.${severity}`, {},
    make("b", {}, title),
    make("div", {}, prose(message)),
    related.map(({ place, label }) => make("div", {}, link(placeName(place), () => choosePlace(place)), ": ", prose(label))),
    fix && make("div", {}, make("b", {}, "Fix: "), prose(fix)));
}

/** @type {(text: string) => Child[]} */
function highlighted(text) {
  const [, indent, verb, rest, comment] = /** @type {string[]} */ (text.match(/^(\s*)(\w*)(.*?)((?:(?<=^|\s)(?:#|\/\/)(?:\s.*)?)?)$/s));
  return [indent, verb && make("span.verb", {}, verb), comment ? rest.replace(/\s+$/, "  ") : rest, comment && make("span.faint", {}, comment)];
}

function sourceView() {
  const pane = byId("source");
  const files = byId("files");
  /** @type {Map<string, HTMLElement>} */
  const rows = new Map();
  /** @type {Map<string, number>} */
  const costs = new Map();
  for (const { place, barrier } of report.commands) {
    if (barrier) costs.set(keyOf(place), (costs.get(keyOf(place)) ?? 0) + cyclesOf(barrier.cost));
  }
  const dearest = [...costs.values()].reduce((most, cost) => Math.max(most, cost), 1);
  let shown = -1;

  /** @type {(place: Place, text: string) => HTMLElement[]} */
  const row = (place, text) => {
    const key = keyOf(place);
    const cost = costs.get(key);
    const margin = make("span.number.cost", { title: cost === undefined ? "" : "Cycles" }, cost !== undefined && grouped(cost));
    margin.style.setProperty("--share", `${(100 * (cost ?? 0)) / dearest}%`);
    const line = make("div.line", { onclick: () => choosePlace(place) },
      make("span.number", {}, String(place[1])), margin, make("span.text", {}, highlighted(text)));
    line.classList.toggle("runs", commandsAt.has(key));
    line.classList.toggle("barrier", cost !== undefined);
    rows.set(key, line);
    return [line, ...(notesAt.get(key) ?? []).map((note) => noteBox(report.notes[note]))];
  };

  /** @param {number} file */
  const show = (file) => {
    if (file === shown || !report.files[file]) return;
    files.selectedIndex = shown = file;
    rows.clear();
    const { lines } = report.files[file];
    const chunks = Array.from({ length: Math.ceil(lines.length / CHUNK_ROWS) }, (_, chunk) =>
      lines.slice(chunk * CHUNK_ROWS, (chunk + 1) * CHUNK_ROWS).flatMap(([line, text]) => row([file, line], text)));
    fill(pane, chunks.map((chunk) => make("div.chunk", {}, chunk)));
  };

  /** @type {(name: string, keys: string[]) => void} */
  const mark = (name, keys) => {
    for (const line of pane.querySelectorAll(`.${name}`)) line.classList.remove(name);
    for (const key of keys) rows.get(key)?.classList.add(name);
  };

  views.push(() => {
    const { place, resource } = chosen;
    show(place?.[0] ?? 0);
    const users = resource === null ? [] : report.commands.filter(({ resources }) => resources.includes(resource));
    mark("touches", users.map((command) => keyOf(command.place)));
    mark("chosen", place ? [keyOf(place)] : []);
    const line = place && rows.get(keyOf(place));
    if (!line) return;
    const offset = line.getBoundingClientRect().top - pane.getBoundingClientRect().top;
    if (offset < 0 || offset > pane.clientHeight - 120) pane.scrollTop += offset - pane.clientHeight / 3;
  });

  /** @param {number} by */
  const step = (by) => {
    const lines = report.files[shown]?.lines ?? [];
    const at = lines.findIndex(([line]) => line === chosen.place?.[1]);
    if (lines.length) choosePlace([shown, lines[clamp(at + by, 0, lines.length - 1)][0]]);
  };
  const findings = [...notesAt.values()].map(([first]) => report.notes[first]).filter(({ severity }) => severity !== "good");
  const nextFinding = () => {
    const at = findings.findIndex(({ place }) => chosen.place && keyOf(place) === keyOf(chosen.place));
    if (findings.length) choosePlace(findings[(at + 1) % findings.length].place);
  };
  onKeys(pane, { ArrowUp: () => step(-1), ArrowDown: () => step(1), n: nextFinding });
  Object.assign(byId("next-note"), { onclick: nextFinding, hidden: !findings.length });
  fill(files, report.files.map(({ name }) => make("option", {}, name)));
  files.hidden = report.files.length < 2;
  files.onchange = () => choosePlace([files.selectedIndex, report.files[files.selectedIndex].lines[0]?.[0] ?? 1]);
}
