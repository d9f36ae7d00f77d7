expectText("#facts", "error");
expectText("#source .note", "wrong-state");
expectText("#source .line", "<" + "/script><img");

const picture = "#picture canvas";
const got = await pixels(picture);
find(".wipe input").value = 100;
find(".wipe input").dispatchEvent(new Event("input"));
check((await pixels(picture)) !== got, "the slider shows what was meant");
find(".wipe input").value = 0;
withText("#picture button", "Causes").click();
check((await pixels(picture)) !== got, "the map of causes is drawn");

withText("#source .line", "queue").click();
expectText("#command", "runs nothing");
clickAt(picture, find(picture).clientWidth / 2, find(picture).clientHeight * 0.9);
expectText(".story", "it began when the draw");
expectText(".line.chosen", "t0=");
press(picture, "ArrowRight");
press(picture, "+");

withText("#source .line.barrier", "-> DEPTH_WRITE").click();
expectText("#command", "wait for");
check(document.querySelectorAll(".maps canvas").length === 2, "a barrier has its two block maps");
withText("#resource button", "line").click();
expectText(".line.chosen", "clear_depth");

const before = await pixels("#timeline");
press("#timeline", "ArrowRight");
expectText(".line.chosen", "draw");
press("#timeline", "+");
check((await pixels("#timeline")) !== before, "the timeline follows");
press("#timeline", "0");
press("#source", "n");
check(find(".line.chosen").nextSibling.matches(".note"), "n goes to a finding");
withText("#source .line", "queue").click();
clickAt("#timeline", find("#timeline").clientWidth * 0.6, 32);
expectText("#command", "on gfx");

const paper = getComputedStyle(document.body).backgroundColor;
find("#theme").click();
check(getComputedStyle(document.body).backgroundColor !== paper, "the theme changes");
