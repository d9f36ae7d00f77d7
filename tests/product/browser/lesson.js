const picture = "#picture canvas";
const onStrict = await pixels(picture);
expectText("#picture", "are wrong");
withText("#profiles button", "rdna2").click();
expectText("#picture", "As meant");
expectText("#source .note", "wrong-state");
check((await pixels(picture)) !== onStrict, "the profile changes the picture");

withText("#profiles button", "strict").click();
withText("#programs button", "Solution").click();
expectText("#picture", "As meant");
const cycles = find("#cycles").textContent;
find("#source input").click();
expectText(".line.off", "transition");
expectText("#picture", "are wrong");
check(find("#cycles").textContent !== cycles, "the barrier had a cost");
