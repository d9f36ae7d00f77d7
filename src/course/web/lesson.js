// A lesson's switches. Every combination was run when the site was built.

/**
 * @typedef {object} LessonRun
 * @property {number} cycles
 * @property {Output} output
 * @property {Record<string, number>} costs By line.
 * @property {{line: number, severity: string, code: string, message: string}[]} notes
 */

/**
 * @typedef {object} Program
 * @property {string} name
 * @property {[number, string][]} lines
 * @property {Record<string, LessonRun[]>} runs By the line that is switched off, or 0; then by profile.
 */

/** @type {{profiles: string[], profile: number, programs: Program[], images: string[]}} */
const lesson = JSON.parse(byId("data").textContent);
const setting = { program: 0, profile: lesson.profile, off: 0 };
const viewer = new Viewer(byId("picture"), lesson.images, () => {});

/** @type {(line: number, text: string, run: LessonRun) => HTMLElement[]} */
function sourceLine(line, text, { costs, notes }) {
  const onchange = () => {
    change({ off: setting.off === line ? 0 : line });
    byId(`switch-${line}`).focus();
  };
  const box = line in lesson.programs[setting.program].runs && make("input", { type: "checkbox", id: `switch-${line}`, checked: setting.off !== line, onchange });
  const row = make(box ? "label.line" : "div.line", {},
    make("span", {}, box), make("span.faint", {}, String(line)), make("span.text", {}, text),
    make("span.faint", {}, line in costs && counted(costs[line], "cycle")));
  row.classList.toggle("off", setting.off === line);
  const own = notes.filter((note) => note.line === line);
  return [row, ...own.map(({ severity, code, message }) => make(`div.note.${severity}`, {}, make("b", {}, `${code}: `), make("span", {}, prose(message))))];
}

/** @param {Partial<typeof setting>} changed */
function change(changed) {
  const { program, profile, off } = Object.assign(setting, changed);
  const { lines, runs } = lesson.programs[program];
  const run = runs[off][profile];
  viewer.show(run.output);
  fill(byId("source"), lines.flatMap(([line, text]) => sourceLine(line, text, run)));
  const rows = [{ name: "This run", cycles: run.cycles }];
  const solution = lesson.programs.length - 1;
  const other = program === solution && !off ? 0 : solution;
  rows.push({ name: lesson.programs[other].name, cycles: lesson.programs[other].runs[0][profile].cycles });
  const max = Math.max(...rows.map(({ cycles }) => cycles));
  fill(byId("cycles"), rows.map(({ name, cycles }) => make("label.meter", {}, name, make("meter", { max, value: cycles }), counted(cycles, "cycle"))));
}

themeSwitch(byId("theme"));
fill(byId("profiles"), make("span.faint", {}, "GPU"), choices(lesson.profiles, setting.profile, (profile) => change({ profile })));
fill(byId("programs"), choices(lesson.programs.map(({ name }) => name), 0, (program) => change({ program, off: 0 })));
change({});
