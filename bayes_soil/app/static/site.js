// The site's form: wrong boxes are marked and brought into sight, and the keyboard keeps its place.

import { all, one } from "./page.js";

const pointedOut = new Set();
let nextFocus = null;

function unfold(element) {
  for (let folded = element.closest("details"); folded; folded = folded.parentElement.closest("details")) {
    folded.open = true;
  }
}

// The messages are renewed with each answer of the server, and the boxes are not.
function markFaults() {
  for (const message of all("[data-fault-of]")) {
    const name = message.dataset.faultOf;
    for (const box of document.getElementsByName(name)) {
      if (message.hidden) box.removeAttribute("aria-invalid");
      else box.setAttribute("aria-invalid", "true");
    }
    if (message.hidden) pointedOut.delete(name);
    else if (!pointedOut.has(name)) {
      pointedOut.add(name);
      unfold(message);
    }
  }
}

// After a move the focus stays with the part that moved, and after an addition it goes to the new part.
function focusAfter(action) {
  const [, verb, kind, index] = action.match(/^(raise|lower) (\w+)\.(\d+)\.$/) ?? [];
  if (verb) {
    const moved = `${kind}.${Number(index) + (verb === "raise" ? -1 : 1)}.`;
    return () => one(`[value="${verb} ${moved}"]:enabled`) ?? one(`button[value$=" ${moved}"]:enabled`);
  }
  const before = new Set(all("input[name]").map((box) => box.name));
  return action.startsWith("add ") ? () => all("input[name]").find((box) => !before.has(box.name)) : null;
}

function afterRedrawing() {
  markFaults();
  if (!nextFocus || nextFocus.button.isConnected) return;
  if (document.activeElement === document.body) nextFocus.find?.()?.focus();
  nextFocus = null;
}

document.addEventListener(
  "click",
  (event) => {
    const button = event.target.closest("button");
    if (!button) return;
    if (button.dataset.opens) {
      event.stopPropagation();
      const folded = document.getElementById(button.dataset.opens);
      unfold(folded);
      one("input", folded).focus();
    } else nextFocus = { button, find: focusAfter(button.value) };
  },
  { capture: true },
);
new MutationObserver(afterRedrawing).observe(document.body, { childList: true, subtree: true });
markFaults();
