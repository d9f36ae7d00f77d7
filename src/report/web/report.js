// Starts the report's views.

function headline() {
  const chips = [report.profile, `seed ${report.seed}`, counted(report.cycles, "cycle")].map((text) => make("span.chip", {}, text));
  for (const severity of ["error", "warning"]) {
    const count = report.notes.filter((note) => note.severity === severity).length;
    if (count) chips.push(make(`b.chip.${severity}`, {}, counted(count, severity)));
  }
  if (report.omitted) chips.push(make("span.chip.warning", {}, `the last ${counted(report.omitted, "command")} are not shown`));
  fill(byId("facts"), chips);
}

function pictureView() {
  const list = byId("outputs");
  const { outputs } = report;
  list.hidden = !outputs.length;
  if (!outputs.length) return fill(byId("picture"), make("p.faint", {}, "This program has no output."));
  const viewer = new Viewer(byId("picture"), report.images, ({ place }) => place && choosePlace(place));
  fill(list, outputs.map(({ name, differing }) => make("option", {}, differing ? `${name} (corrupt)` : name)));
  list.selectedIndex = Math.max(0, outputs.findIndex(({ differing }) => differing));
  list.onchange = () => viewer.show(outputs[list.selectedIndex]);
  list.onchange();
}

function comparisonView() {
  if (!report.comparison) return;
  const { heading, rows, chart } = report.comparison;
  const cells = rows.map((row) => make("tr", {}, row.map((cell) => make(/^\d/.test(cell) ? "td.number" : "td", {}, cell))));
  fill(byId("comparison"), make("img", { src: chart, alt: "The table's cycles as a bar chart" }), table(heading, cells));
  byId("comparison-card").hidden = false;
}

themeSwitch(byId("theme"));
for (const start of [headline, comparisonView, pictureView, sourceView, timelineView, commandView, resourceView]) start();
const firstFinding = report.notes.find(({ severity }) => severity === "error") ?? report.notes.find(({ severity }) => severity !== "good");
if (firstFinding) choosePlace(firstFinding.place);
else choose({});
