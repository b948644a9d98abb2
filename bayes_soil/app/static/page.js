// The server draws every view. This saves a form as it changes, takes dropped files, and follows a run.

export const one = (selector, within = document) => within.querySelector(selector);
export const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const GONE = "The program is no longer running. Start it again and reload this page; your work is saved.";

let queue = Promise.resolve();
let waiting = 0;
const typedSinceSent = new Set();

export function tell(message) {
  Object.assign(one("#alert"), { textContent: message, hidden: !message });
}

// One request at a time, so that each is made from the form as the last one left it.
export function inTurn(work) {
  waiting += 1;
  document.body.setAttribute("aria-busy", "true");
  queue = queue
    .then(work)
    .catch((error) => tell(error instanceof TypeError ? GONE : error.message))
    .finally(() => --waiting || document.body.removeAttribute("aria-busy"));
}

export async function ask(address, body) {
  const post = { method: "POST", body, headers: { "X-Token": document.body.dataset.token } };
  const response = await fetch(address, body && post);
  if (!response.ok) throw new Error(body ? await response.text() : "That is no longer in the work folder.");
  return response;
}

export function send(action, whole) {
  inTurn(async () => {
    const body = new URLSearchParams(new FormData(one("form")));
    body.set("action", action);
    typedSinceSent.clear();
    const response = await ask(location.pathname, body);
    tell("");
    if (response.redirected) location.assign(response.url);
    else show(await response.text(), whole);
  });
}

// While the form has the same boxes they are left alone, so that typing and clicking are not disturbed.
function show(html, whole) {
  const fresh = one("main", new DOMParser().parseFromString(html, "text/html"));
  const names = (main) => [...new Set(all("[name]", main).map((box) => box.name))].join();
  const opened = all("details[open]").map((details) => details.id);
  if (whole || names(fresh) !== names(one("main"))) replaceForm(fresh);
  else for (const part of all("[data-live]", fresh)) document.getElementById(part.id).replaceWith(part);
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
}

function replaceForm(fresh) {
  const twin = (box) => {
    const alike = `[name="${CSS.escape(box.name ?? "")}"]`;
    return all(alike, fresh)[all(alike).indexOf(box)];
  };
  for (const box of typedSinceSent) {
    if (twin(box)) Object.assign(twin(box), { value: box.value, checked: box.checked });
  }
  const focused = twin(document.activeElement);
  one("main").replaceWith(fresh);
  focused?.focus({ preventScroll: true });
  if (typedSinceSent.size) send("");
}

function upload(file) {
  const zone = one("[data-drop]");
  if (!file) return;
  if (!zone) return tell("To begin with another file, choose a heading at the top and drop it there.");
  const largest = Number(document.body.dataset.largest);
  if (file.size > largest) return tell(`${file.name} is larger than the limit of ${largest / 1e6} MB.`);
  inTurn(async () => {
    const body = new FormData();
    body.set("file", file);
    location.assign((await ask(zone.dataset.drop, body)).url);
  });
}

async function followRun() {
  const address = one("[data-watch]")?.dataset.watch;
  if (!address || waiting) return;
  const run = await (await ask(address)).json();
  const panel = one("[data-watch]");
  if (!panel || waiting) return;
  if (run.state === "running") {
    one("b", panel).textContent = run.description;
    one("span", panel).textContent = `${Math.floor(run.seconds / 60)}:${String(run.seconds % 60).padStart(2, "0")}`;
    if (run.share) one("progress", panel).value = run.share;
    else one("progress", panel).removeAttribute("value");
    return;
  }
  panel.removeAttribute("data-watch");
  // Somebody who has gone on typing is not taken away from the form.
  if (run.state === "done" && !document.activeElement.matches("input[name]")) {
    location.assign("/" + run.result.split("/").map(encodeURIComponent).join("/"));
  } else inTurn(async () => show(await (await ask(location.pathname)).text()));
}

function printReport() {
  const report = one("iframe").contentWindow;
  // On paper, a folded table cannot be opened.
  for (const table of all("details", report.document)) table.open = true;
  report.print();
}

function fitReport() {
  const frame = one("iframe");
  const height = frame?.contentDocument?.body?.offsetHeight;
  if (height) frame.style.height = `${height + 24}px`;
}

document.addEventListener("input", ({ target }) => typedSinceSent.add(target));
document.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    upload(target.files[0]);
    target.value = "";
  } else if (target.isConnected && target.closest("[data-saved]")) send("", target.type !== "text");
});
document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (target.id === "alert") tell("");
  if (!button) return;
  if ("print" in button.dataset) printReport();
  else if (!button.dataset.confirm || confirm(button.dataset.confirm)) {
    button.focus();
    send(button.value, !["run", "cancel"].includes(button.value));
  }
});
document.addEventListener("submit", (event) => event.preventDefault());
document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dragging"));
document.addEventListener("drop", (event) => {
  const files = event.dataTransfer.files;
  if (!files.length) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  if (files.length > 1) tell("Drop one file at a time.");
  else upload(files[0]);
});
// The Back button may bring a form from before its last change.
addEventListener("pageshow", (event) => event.persisted && location.reload());
one("[data-watch]")?.scrollIntoView({ block: "center" });
setInterval(() => followRun().catch(() => tell(GONE)), 700);
setInterval(fitReport, 250);
