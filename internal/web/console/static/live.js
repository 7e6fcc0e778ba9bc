// Keeps a page up to date. Everything works without it; it adds three things:
//
//   data-live       an element, with an id, that is refreshed as things change
//   data-previewed  a form that is previewed as it is filled in
//   data-preview    an element, with an id, that the preview refreshes

const POLL_MS = 1000;
const HIDDEN_POLL_MS = 10000;
const TIMEOUT_MS = 5000;
const DEBOUNCE_MS = 150;
// Browsers sometimes miss the end of a press, which must not stop updates for long.
const MAX_PRESS_MS = 3000;

const connection = document.getElementById("connection");
// A page with nothing live of its own polls a small page that has only the banners.
const pollURL = document.querySelector("main [data-live]") ? location.href : "/attention";
const title = document.title;
let etag = "";
let lastUpdated = new Date();
let failures = 0;
let pressedUntil = 0;
let clicked = false;

async function fetchPage(url, options) {
  const headers = { "X-Live": "1", ...options.headers };
  return fetch(url, { ...options, headers, cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) });
}

async function refresh(response, selector) {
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
      while (kept && cursor && cursor !== kept && !idOf(cursor)) cursor = removeAndAdvance(cursor);
      if (kept && kept !== cursor) cursor = parent.insertBefore(kept, cursor);
    }
    if (cursor && cursor.nodeName === next.nodeName && idOf(cursor) === idOf(next)) {
      morph(cursor, next);
      cursor = cursor.nextSibling;
    } else {
      parent.insertBefore(next, cursor);
    }
  }
  while (cursor) cursor = removeAndAdvance(cursor);
}

function removeAndAdvance(node) {
  const following = node.nextSibling;
  node.remove();
  return following;
}

function showConnectionStatus(text, link) {
  document.body.classList.toggle("stale", text !== "");
  if (connection.dataset.status === text) return;
  connection.dataset.status = text;
  connection.replaceChildren(...[text, link].filter(Boolean));
}

function signInLink() {
  const href = "/sign-in?next=" + encodeURIComponent(location.pathname + location.search);
  return Object.assign(document.createElement("a"), { href, textContent: "Sign in again." });
}

// The title shows an alarm even when the tab is in the background.
function flagTitle() {
  document.title = (document.querySelector(".banner.alarm") ? "(!) " : "") + title;
}

async function poll() {
  const response = await fetchPage(pollURL, { headers: { "If-None-Match": etag } });
  if (response.status === 401) return showConnectionStatus("You have been signed out, so this page is out of date. ", signInLink());
  if ([403, 404].includes(response.status)) return showConnectionStatus("This page is no longer open to you, so it is out of date.");
  if (response.status >= 400) throw new Error(`status ${response.status}`);
  // Nothing moves while a button is being pressed.
  if (response.status !== 304 && Date.now() >= pressedUntil) {
    await refresh(response, "[data-live]");
    etag = response.headers.get("ETag") ?? "";
    flagTitle();
  }
  failures = 0;
  lastUpdated = new Date();
  showConnectionStatus("");
}

async function keepPolling() {
  for (;;) {
    await new Promise((resolve) => {
      const listener = new AbortController();
      const resume = () => resolve(listener.abort());
      document.addEventListener("visibilitychange", resume, { signal: listener.signal });
      setTimeout(resume, document.hidden ? HIDDEN_POLL_MS : POLL_MS);
    });
    try {
      await poll();
    } catch {
      // Ignore a single failed poll.
      if (++failures < 2) continue;
      const time = lastUpdated.toLocaleTimeString([], { hour12: false });
      showConnectionStatus(`Connection lost. This page has not been updated since ${time}. Alerts already sent may still be going out. Trying again…`);
    }
  }
}

function previewAsTyped(form) {
  let timer;
  let latestRequestID = 0;
  async function preview() {
    const requestID = ++latestRequestID;
    try {
      const response = await fetchPage(location.href, { method: "POST", body: new URLSearchParams(new FormData(form)) });
      if (response.ok && requestID === latestRequestID) await refresh(response, "[data-preview]");
    } catch {
      // The polling loop reports a lost connection.
    }
  }
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(preview, DEBOUNCE_MS);
  });
}

document.documentElement.classList.add("js");
document.addEventListener("pointerdown", () => (pressedUntil = Date.now() + MAX_PRESS_MS));
for (const end of ["pointerup", "pointercancel", "contextmenu", "dragend"]) {
  document.addEventListener(end, () => (pressedUntil = 0));
}
// A double click on a zone must not land its second half on the Send button of the page that follows.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest(".send") && !clicked) event.preventDefault();
  clicked = true;
});
document.querySelectorAll("form[data-previewed]").forEach(previewAsTyped);
keepPolling();
