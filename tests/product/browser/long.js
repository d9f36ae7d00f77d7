check(report.commands.length === 10000, "every command is there");
[...document.querySelectorAll("#source .line.barrier")].at(-1).click();
expectText("#command", "line 10003");
expectText("#resource", "of 10,000");
for (let step = 0; step < 20; step++) press("#timeline", "ArrowLeft");
expectText("#command", "line 9983");
await pixels("#timeline");
