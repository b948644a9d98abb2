// The server draws every view. This saves a form as it changes, takes dropped files, and follows a run.

export const one = (selector, within = document) => within.querySelector(selector);
export const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const named = (name) => one(`[name="${CSS.escape(name)}"]`);
const GONE = "The program is no longer running. Start it again and reload this page; your work is saved.";

let queue = Promise.resolve();
let waiting = 0;
const typedSinceSent = new Set();
// What the server holds for each box, as far as this tab knows.
let saved = drawn(one("main"));

function values(form) {
  const data = form ? new FormData(form) : new FormData();
  return new Map([...data.keys()].map((name) => [name, data.getAll(name)]));
}

// The boxes as the server drew them, whatever has been typed since.
function drawn(main) {
  const copy = one("form[data-saved]", main)?.cloneNode(true);
  copy?.reset();
  return values(copy);
}

// Only these are sent, so that this tab cannot undo what another has saved.
function changedBoxes() {
  const now = values(one("form[data-saved]") ?? one("form"));
  // A tick that is taken off sends nothing by itself.
  for (const box of all("form input[type=checkbox][name]:enabled")) {
    if (saved.has(box.name) && !now.has(box.name)) now.set(box.name, [""]);
  }
  return [...now].filter(([name, texts]) => JSON.stringify(texts) !== JSON.stringify(saved.get(name)));
}

// A change in the words of the form, for the item's history.
function described(control, texts) {
  const part = control?.closest("[aria-label]:is(fieldset, tr, [role=group])")?.ariaLabel;
  const heading = control?.closest("table.pairs, fieldset.picks")?.querySelector("caption, legend");
  const label = heading?.firstChild ?? control?.closest(".box")?.firstElementChild;
  const name = (label?.textContent ?? control?.ariaLabel ?? control?.textContent ?? "").trim();
  const text = texts?.length === 1 ? (control?.selectedOptions?.[0]?.text ?? texts[0]) : texts?.filter(Boolean).join("; ");
  return [part, name].filter(Boolean).join(", ") + (texts ? `: ${text || "emptied"}` : "");
}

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

export async function ask(address, body, about = "") {
  const headers = {
    "X-Token": document.body.dataset.token,
    "X-Seen": one("main").dataset.revision ?? "",
    "X-About": encodeURIComponent(about.slice(0, 300).toWellFormed()),
  };
  // So that what was typed last is saved even if the tab is closed. Browsers allow that for small posts.
  const keepalive = body instanceof URLSearchParams && String(body).length < 30000;
  const response = await fetch(address, body && { method: "POST", body, headers, keepalive });
  if (response.ok) return response;
  const message = body ? await response.text() : "That is no longer in the work folder.";
  if (response.status !== 409) throw new Error(message);
  typedSinceSent.clear();
  await redraw(true);
  throw new Error(`${message}\nThis was not saved; please do it again: ${about}`);
}

async function redraw(whole) {
  const html = await (await ask(location.pathname)).text();
  show(html, whole || mainOf(html).dataset.revision !== one("main").dataset.revision);
}

export function send(action, whole, about = "") {
  inTurn(async () => {
    const changed = changedBoxes();
    // What was typed is saved first, and is then the change to undo.
    if (action === "undo" && changed.length) await post(changed, "", false, "");
    await post(action === "undo" ? [] : changed, action, whole, about);
  });
}

async function post(changed, action, whole, about) {
  const body = new URLSearchParams(changed.flatMap(([name, texts]) => texts.map((text) => [name, text])));
  body.set("action", action);
  const boxes = changed.map(([name, texts]) => described(named(name), texts));
  typedSinceSent.clear();
  const address = one("[data-address]")?.dataset.address ?? location.pathname;
  const response = await ask(address, body, [...boxes, about].filter(Boolean).join(". "));
  for (const [name, texts] of changed) saved.set(name, texts);
  tell("");
  if (response.redirected) return location.assign(response.url);
  const stale = response.headers.has("X-Stale");
  show(await response.text(), whole || stale);
  const gone = boxes.filter((_, index) => stale && !action && !named(changed[index][0]));
  if (gone.length) tell(`After a change in another tab, the form no longer has this box: ${gone.join(". ")}`);
}

function mainOf(html) {
  return one("main", new DOMParser().parseFromString(html, "text/html"));
}

// On coming back from another tab, in which this item may have been changed.
function catchUp() {
  if (waiting || !one("form[data-saved]")) return;
  inTurn(async () => {
    const html = await (await ask(location.pathname)).text();
    const stale = mainOf(html).dataset.revision !== one("main").dataset.revision;
    if (stale && !changedBoxes().length) show(html, true);
  });
}

// While the form has the same boxes they are left alone, so that typing and clicking are not disturbed.
function show(html, whole) {
  const fresh = mainOf(html);
  const names = (main) => [...new Set(all("[name]", main).map((box) => box.name))].join();
  const opened = all("details[open]").map((details) => details.id);
  if (whole || names(fresh) !== names(one("main"))) replaceForm(fresh);
  else replaceLiveParts(fresh);
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
}

function replaceLiveParts(fresh) {
  const now = drawn(fresh);
  for (const { name } of all("[data-live] [name]", fresh)) saved.set(name, now.get(name));
  for (const part of all("[data-live]", fresh)) document.getElementById(part.id).replaceWith(part);
  Object.assign(one("main").dataset, fresh.dataset);
}

function replaceForm(fresh) {
  saved = drawn(fresh);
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

function upload(files) {
  const zone = one("[data-drop]");
  if (!files.length) return;
  if (!zone) return tell("To begin with another file, choose a heading at the top and drop it there.");
  const largest = Number(document.body.dataset.largest);
  const names = files.map((file) => file.name).join(", ");
  if (files.reduce((sum, file) => sum + file.size, 0) > largest) {
    return tell(`${names} ${files[1] ? "are together" : "is"} larger than the limit of ${largest / 1e6} MB.`);
  }
  saveTyping();
  inTurn(async () => {
    const body = new FormData();
    for (const file of files) body.append("file", file);
    try {
      location.assign((await ask(zone.dataset.drop, body, `Dropped ${names}`)).url);
    } catch (error) {
      if (files[1]) await redraw(true); // the others may have been taken
      throw error;
    }
  });
}

function saveTyping() {
  if (one("form[data-saved]") && changedBoxes().length) send("");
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
  // Nobody is taken away from a form that shows the result itself, or in which they have gone on typing.
  const stays = panel.closest("[data-stays]") || document.activeElement.matches("input[name]");
  if (run.state === "done" && run.result && !stays) {
    location.assign("/" + run.result.split("/").map(encodeURIComponent).join("/"));
  } else inTurn(() => redraw(false));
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
    upload([...target.files]);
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
    const whole = !["run", "run ground", "cancel"].includes(button.value);
    send(button.value, whole, whole ? (button.dataset.about ?? described(button)) : "");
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
  upload([...files]);
});
document.addEventListener("visibilitychange", () => (document.hidden ? saveTyping() : catchUp()));
// The Back button may bring a form from before its last change.
addEventListener("pageshow", (event) => event.persisted && location.reload());
one("[data-watch]")?.scrollIntoView({ block: "center" });
setInterval(() => followRun().catch(() => tell(GONE)), 700);
setInterval(fitReport, 250);
