// Sends what the user does to the server, which answers with the page as it then stands.
// A control's id is the name of its field, and a button's id is its action.
"use strict";

const POLL_EVERY = 500; // milliseconds
const waiting = []; // actions, which go one at a time and in order
const unsent = new WeakSet(); // fields that are being typed in
let sending = null;
let leavingTo = null;
let poller = null;

const element = (id) => document.getElementById(id);

function act(action, { text = "", files = [], holds = [] } = {}) {
  // A slider moves faster than a model is solved, so only its latest position waits.
  if (action.startsWith("edit:slider:")) {
    while ([action, "refresh"].includes(waiting.at(-1)?.action)) waiting.pop();
  }
  waiting.push({ action, text, files, holds });
  if (!sending) sendAll();
}

async function sendAll() {
  document.body.setAttribute("aria-busy", "true");
  while (waiting.length) {
    sending = waiting.shift();
    try {
      const response = await request(sending);
      if (!response.ok) throw new Error(`it answered "${response.statusText}"`);
      show(await response.text());
    } catch (error) {
      leavingTo = null;
      complain(`That did not reach the workbench (${error.message}). See its terminal.`);
    }
  }
  sending = null;
  document.body.removeAttribute("aria-busy");
  if (leavingTo) follow(leavingTo);
  watchProgress();
}

function request({ action, text, files }) {
  const address = element("page").dataset.name;
  if (action === "refresh") return fetch(address);
  const body = new FormData();
  body.append("action", action);
  body.append("text", text);
  for (const file of files) body.append("files", file);
  return fetch(address, { method: "POST", body });
}

function show(html) {
  const fresh = new DOMParser().parseFromString(html, "text/html").getElementById("page");
  const isHeld = (control) =>
    unsent.has(control) || waiting.some((each) => each.holds.includes(control));
  morph(element("page"), fresh, isHeld);
  element("trouble").hidden = true;
}

function complain(words) {
  element("trouble").textContent = words;
  element("trouble").hidden = false;
}

function follow(link) {
  leavingTo = null;
  if (link instanceof Element) link.click();
  else location.assign(link);
}

function watchProgress() {
  clearTimeout(poller);
  if (!element("running")) return;
  poller = setTimeout(async () => {
    try {
      const progress = await (await fetch("progress")).json();
      if (!progress.is_running) return act("refresh");
      if (element("words")) element("words").textContent = progress.words;
      watchProgress();
    } catch {
      complain("The workbench has stopped. Start it again with: eqmodels app");
    }
  }, POLL_EVERY);
}

function upload(files) {
  const largest = Number(element("page").dataset.largest);
  if (files.reduce((total, file) => total + file.size, 0) > largest) {
    complain(`At most ${largest / 1e6} MB can be read at once. Save the part that you need.`);
  } else if (files.length) {
    if (element("page").dataset.name !== "data") leavingTo = "data";
    act("upload", { files });
  }
}

function slide(slider) {
  const { low, high, unit } = slider.dataset;
  const number = Number((low * (high / low) ** slider.value).toPrecision(3));
  const digits = Math.abs(number) < 1e-3 ? number.toExponential() : String(number);
  const field = element(slider.id.replace("slider:", "value:"));
  field.value = `${digits} ${unit}`.trim();
  act(`edit:${slider.id}`, { text: field.value, holds: [slider, field] });
}

function send(control) {
  unsent.delete(control);
  const text = control.type === "checkbox" ? (control.checked ? "on" : "") : control.value;
  act(`edit:${control.id}`, { text, holds: [control] });
}

document.addEventListener("input", ({ target }) => {
  if (target.type === "range") slide(target);
  else if (target.matches("input[type=text], textarea")) unsent.add(target);
});

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    upload([...target.files]);
    target.value = "";
  } else if (target.type === "range") {
    act("refresh"); // the slider is let go, so the draft of the curve gives way to a checked one
  } else {
    send(target);
  }
});

// Text that was typed and then restored gives no change.
document.addEventListener("focusout", ({ target }) => unsent.delete(target));

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  const link = event.target.closest("a");
  if (button) {
    leavingTo = button.dataset.then;
    act(button.id === "apply" ? "refresh" : button.id); // leaving the text has applied it
  } else if (link && sending) {
    event.preventDefault(); // the next page, or the download, must have the last edit
    leavingTo = link;
  }
});

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  upload([...event.dataTransfer.files]);
});

// A reload in the middle of typing keeps the text too.
window.addEventListener("beforeunload", () => {
  const control = document.activeElement;
  if (!unsent.has(control)) return;
  const body = new URLSearchParams({ action: `edit:${control.id}`, text: control.value });
  fetch(element("page").dataset.name, { method: "POST", body, keepalive: true });
});

// The Back button may bring a copy from before later edits.
window.addEventListener("pageshow", (event) => (event.persisted ? act("refresh") : watchProgress()));
