// Keeps a page up to date. Everything works without it; it adds three things:
//
//   data-live       an element, with an id, that is redrawn as things change
//   data-previewed  a form that is previewed as it is filled in
//   data-preview    an element, with an id, that the preview redraws

const POLL_MS = 1000;
const HIDDEN_POLL_MS = 10000;
const TIMEOUT_MS = 5000;
const TYPING_MS = 150;
// A browser does not always say that a press has ended, and the page must not freeze for that.
const LONGEST_PRESS_MS = 3000;

const connection = document.getElementById("connection");
// A page with nothing live of its own is not drawn again just for its banners.
const polled = document.querySelector("main [data-live]") ? location.href : "/attention";
const title = document.title;
let version = "";
let lastHeard = new Date();
let failures = 0;
let pressedUntil = 0;
let clicked = false;

async function fetchPage(address, options) {
  const headers = { "X-Live": "1", ...options.headers };
  return fetch(address, { ...options, headers, cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) });
}

async function redraw(response, selector) {
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of document.querySelectorAll(selector)) {
    const next = fresh.getElementById(part.id);
    if (next) morph(part, next);
  }
}

// morph changes only what differs, so that focus, scrolling and a screen reader's place survive.
function morph(current, next) {
  if (current.nodeType !== Node.ELEMENT_NODE) {
    if (current.nodeValue !== next.nodeValue) current.nodeValue = next.nodeValue;
    return;
  }
  if (current.matches('input[name="key"]')) return;
  for (const { name } of [...current.attributes]) {
    if (!next.hasAttribute(name) && name !== "open") current.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) {
    if (current.getAttribute(name) !== value) current.setAttribute(name, value);
  }
  morphChildren(current, next);
}

// Elements with an id are matched by it, so that a button never comes to mean another row.
function morphChildren(parent, nextParent) {
  const idOf = (node) => node.getAttribute?.("id") ?? "";
  const wanted = new Set([...nextParent.childNodes].map(idOf));
  for (const child of [...parent.childNodes]) {
    if (idOf(child) && !wanted.has(idOf(child))) child.remove();
  }
  let cursor = parent.firstChild;
  for (const next of [...nextParent.childNodes]) {
    if (idOf(next)) {
      const kept = [...parent.childNodes].find((child) => idOf(child) === idOf(next));
      while (kept && cursor && cursor !== kept && !idOf(cursor)) cursor = removeAndStep(cursor);
      if (kept && kept !== cursor) cursor = parent.insertBefore(kept, cursor);
    }
    if (cursor && cursor.nodeName === next.nodeName && idOf(cursor) === idOf(next)) {
      morph(cursor, next);
      cursor = cursor.nextSibling;
    } else {
      parent.insertBefore(next, cursor);
    }
  }
  while (cursor) cursor = removeAndStep(cursor);
}

function removeAndStep(node) {
  const following = node.nextSibling;
  node.remove();
  return following;
}

function sayConnection(text, link) {
  document.body.classList.toggle("stale", text !== "");
  if (connection.dataset.said === text) return;
  connection.dataset.said = text;
  connection.replaceChildren(...[text, link].filter(Boolean));
}

function signInLink() {
  const href = "/sign-in?next=" + encodeURIComponent(location.pathname + location.search);
  return Object.assign(document.createElement("a"), { href, textContent: "Sign in again." });
}

// A tab that is behind another still shows that somebody is needed.
function flagTitle() {
  document.title = (document.querySelector(".banner.alarm") ? "(!) " : "") + title;
}

async function poll() {
  const response = await fetchPage(polled, { headers: { "If-None-Match": version } });
  if (response.status === 401) return sayConnection("You have been signed out, so this page is out of date. ", signInLink());
  if ([403, 404].includes(response.status)) return sayConnection("This page is no longer open to you, so it is out of date.");
  if (response.status >= 400) throw new Error(`status ${response.status}`);
  // Nothing moves while a button is being pressed.
  if (response.status !== 304 && Date.now() >= pressedUntil) {
    await redraw(response, "[data-live]");
    version = response.headers.get("ETag") ?? "";
    flagTitle();
  }
  failures = 0;
  lastHeard = new Date();
  sayConnection("");
}

async function keepPolling() {
  for (;;) {
    await new Promise((wake) => {
      const woken = new AbortController();
      const go = () => wake(woken.abort());
      document.addEventListener("visibilitychange", go, { signal: woken.signal });
      setTimeout(go, document.hidden ? HIDDEN_POLL_MS : POLL_MS);
    });
    try {
      await poll();
    } catch {
      // One miss is a hiccup.
      if (++failures < 2) continue;
      const time = lastHeard.toLocaleTimeString([], { hour12: false });
      sayConnection(`Connection lost. This page has not been updated since ${time}. Alerts already sent may still be going out. Trying again…`);
    }
  }
}

function previewAsTyped(form) {
  let timer;
  let latest = 0;
  async function preview() {
    const mine = ++latest;
    try {
      const response = await fetchPage(location.href, { method: "POST", body: new URLSearchParams(new FormData(form)) });
      if (response.ok && mine === latest) await redraw(response, "[data-preview]");
    } catch {
      // The polling says so if the connection is lost.
    }
  }
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(preview, TYPING_MS);
  });
}

document.documentElement.classList.add("scripted");
document.addEventListener("pointerdown", () => (pressedUntil = Date.now() + LONGEST_PRESS_MS));
for (const end of ["pointerup", "pointercancel", "contextmenu", "dragend"]) {
  document.addEventListener(end, () => (pressedUntil = 0));
}
// A double click on a place must not land its second half on the Send button of the page that follows.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest(".send") && !clicked) event.preventDefault();
  clicked = true;
});
document.querySelectorAll("form[data-previewed]").forEach(previewAsTyped);
keepPolling();
