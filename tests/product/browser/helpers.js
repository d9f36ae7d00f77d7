const find = (selector) => document.querySelector(selector) ?? check(false, `nothing matches ${selector}`);
const withText = (selector, text) => [...document.querySelectorAll(selector)].find((element) => element.textContent.includes(text));
const press = (selector, key) => find(selector).dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
const settle = () => new Promise((resolve) => setTimeout(resolve, 100));

// Virtual time draws no frames.
window.requestAnimationFrame = (paint) => setTimeout(paint);

function check(holds, what) {
  if (!holds) throw new Error(what);
}

function expectText(selector, text) {
  check(withText(selector, text), `${selector} lacks "${text}": ${find(selector).textContent.slice(0, 200)}`);
}

function clickAt(selector, x, y) {
  const element = find(selector);
  const { left, top } = element.getBoundingClientRect();
  for (const type of ["pointerdown", "pointerup"]) element.dispatchEvent(new PointerEvent(type, { pointerId: 1, clientX: left + x, clientY: top + y }));
}

async function pixels(selector) {
  await settle();
  await settle();
  return find(selector).toDataURL();
}

async function runTest(test) {
  try {
    await settle();
    await test();
    check(document.documentElement.scrollWidth <= innerWidth, "the page scrolls sideways");
    console.log("passed");
  } catch (error) {
    console.error(error.message);
  }
}
