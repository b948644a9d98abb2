// A click on the plan is typed into the table of the alignment's points, and saved as any other change is.

const SHORTEST_STEP = 0.1; // m

function placeOf(event, plan) {
  const { west, north, scale } = plan.dataset;
  const pixel = new DOMPoint(event.clientX, event.clientY).matrixTransform(plan.getScreenCTM().inverse());
  // A click cannot tell apart places that are closer than a pixel.
  const decimals = scale < SHORTEST_STEP * 2 ? 1 : 0;
  const place = [Number(west) + pixel.x * scale, Number(north) - pixel.y * scale];
  return place.map((metres) => String(Number(metres.toFixed(decimals))));
}

document.addEventListener("click", (event) => {
  const plan = event.target.closest("svg[data-scale]");
  if (!plan) return;
  const cells = [...document.getElementsByName(plan.dataset.points)];
  const [x, y] = placeOf(event, plan);
  const [lastX, lastY] = cells.slice(-4, -2).map((cell) => cell.value);
  if (x === lastX && y === lastY) return; // a double click
  const spare = cells.slice(-2);
  [spare[0].value, spare[1].value] = [x, y];
  for (const cell of spare) cell.dispatchEvent(new Event("input", { bubbles: true }));
  spare[1].dispatchEvent(new Event("change", { bubbles: true }));
});
