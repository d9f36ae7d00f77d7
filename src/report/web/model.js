// The report's data, and the one selection that all its views show.

/**
 * @typedef {object} Command One run of one call.
 * @property {Place} place
 * @property {string} call
 * @property {?string} event
 * @property {number} queue
 * @property {number} start
 * @property {number} end
 * @property {number[]} resources
 * @property {?BarrierRun} barrier
 */

/**
 * @typedef {object} BarrierRun
 * @property {string} text
 * @property {{kind: string, text: string, start: number, end: number}[]} packets What the driver made of its call.
 * @property {Record<string, number>} cost
 * @property {{resource: number, before: number, after: number}[]} maps Indices into the report's block maps.
 */

/**
 * @typedef {object} Note A diagnostic, or an audit's verdict.
 * @property {Place} place
 * @property {"error" | "warning" | "performance" | "good"} severity
 * @property {string} title
 * @property {string} message
 * @property {{place: Place, label: string}[]} related
 * @property {?string} fix
 * @property {?number} resource
 */

/**
 * @typedef {object} Resource
 * @property {string} name
 * @property {string} description
 * @property {string} initial
 * @property {{command: number, change: string}[]} history
 */

/**
 * @typedef {object} ReportData
 * @property {string} profile
 * @property {string} seed
 * @property {number} cycles
 * @property {number} cores
 * @property {[string, string][]} counters
 * @property {{name: string, lines: [number, string][]}[]} files
 * @property {Note[]} notes
 * @property {Command[]} commands
 * @property {number} omitted Commands past the most that a report shows.
 * @property {string[]} queues
 * @property {{queue: number, start: number, end: number}[]} submissions
 * @property {{label: string, from: ?[number, number], to: [number, number], since: number}[]} waits Queue and cycle.
 * @property {number[]} activity Fours of a core, a command, a start and an end.
 * @property {Resource[]} resources
 * @property {{width: number, height: number, runs: number[]}[]} maps
 * @property {Output[]} outputs
 * @property {string[]} images
 * @property {?{heading: string[], rows: string[][], chart: string}} comparison
 */

/** @type {ReportData} */
const report = JSON.parse(byId("data").textContent);

/** @type {(place: Place) => string} */
const keyOf = (place) => place.join(":");

/** @type {(place: Place) => string} */
const placeName = ([file, line]) => (report.files.length > 1 ? `${report.files[file].name}:${line}` : `line ${line}`);

/**
 * The indices of the items at each place.
 * @type {(items: {place: Place}[]) => Map<string, number[]>}
 */
function byPlace(items) {
  const found = new Map();
  items.forEach(({ place }, index) => found.get(keyOf(place))?.push(index) ?? found.set(keyOf(place), [index]));
  return found;
}

const commandsAt = byPlace(report.commands);
const notesAt = byPlace(report.notes);
const textAt = new Map(report.files.flatMap(({ lines }, file) => lines.map(([line, text]) => [keyOf([file, line]), text])));

/** @type {(command: Command) => string} */
const titleOf = (command) => textAt.get(keyOf(command.place))?.replace(/\s+#.*/, "").trim() || command.call;

/** The parts of a barrier's cost, with their colours. */
const COST_PARTS = { latency: "#8b93a3", drain: "#e8912d", cache: "#d9569b", layout: "#8d6be0", refill: "#2aa9a0" };

/** @type {(cost: Record<string, number>) => number} */
const cyclesOf = (cost) => Object.keys(COST_PARTS).reduce((sum, part) => sum + cost[part], 0);

const chosen = {
  /** @type {?Place} */
  place: null,
  /** @type {?number} */
  command: null,
  /** @type {?number} */
  resource: null,
};

/** @type {(() => void)[]} */
const views = [];

/** @param {Partial<typeof chosen>} change */
function choose(change) {
  Object.assign(chosen, change);
  for (const update of views) update();
}

/** @type {(index: number, wanted?: ?number) => void} */
function chooseCommand(index, wanted = chosen.resource) {
  const { place, resources } = report.commands[index];
  choose({ place, command: index, resource: wanted !== null && resources.includes(wanted) ? wanted : (resources[0] ?? wanted) });
}

/** @param {Place} place */
function choosePlace(place) {
  const command = commandsAt.get(keyOf(place))?.[0];
  const resource = notesAt.get(keyOf(place))?.map((note) => report.notes[note].resource)[0] ?? chosen.resource;
  if (command === undefined) choose({ place, command: null, resource });
  else chooseCommand(command, resource);
}
