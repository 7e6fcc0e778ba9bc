// Starts the app, and keeps it up to date while it is on screen.
import { askPermission, enroll, forgetDevice, keepSubscribed, needsHomeScreen, renderEnrollment, takeCode } from "./enroll.js";
import { isSilent, loadInstruction, renderInstruction, sendAnswers } from "./instruction.js";
import { byId, language, page, request, setText, store, text } from "./page.js";
import { awaitsDispatch, loadPanic, loadPlaces, renderPanic, takeReceipt, watchedPress } from "./panic.js";
import { texts } from "./text.js";

// A push refreshes the app at once, so polling is only for a push that does not come.
const POLL_MS = 10000;
const FAST_POLL_MS = 3000;
const RENDER_MS = 5000;

const otherLanguage = () => (language() === "en" ? "es" : "en");

page.render = () => {
  document.documentElement.lang = language();
  for (const element of document.querySelectorAll("[data-text]")) setText(element, text(element.dataset.text));
  setText(byId("language"), texts[otherLanguage()].languageName);
  byId("language").lang = otherLanguage();
  setText(byId("problem"), page.problem && text(page.problem));
  document.body.classList.toggle("silent", isSilent() || Boolean(watchedPress()));
  renderEnrollment();
  renderInstruction();
  renderPanic();
};

async function loadState() {
  const press = watchedPress();
  const query = new URLSearchParams({ lang: page.chosenLanguage ?? "", press: press?.key ?? "" });
  const requestedAt = Date.now();
  const response = await request("state?" + query, page.token);
  page.fresh = response.ok;
  if (response.status === 401) return forgetDevice("removed");
  if (response.status === 403) page.problem = "notOnRoster";
  if (!response.ok) return;
  if (page.problem === "notOnRoster") page.problem = "";
  page.state = { ...response.body, requestedAt, receivedAt: Date.now() };
  takeReceipt(press, page.state.press);
  await store.set("state", page.state);
}

async function update() {
  await loadInstruction();
  page.render();
  const answering = sendAnswers();
  const isNew = await enroll();
  if (page.token) await loadState();
  page.checked = true;
  page.render();
  if (page.fresh) {
    // None of these may hold up the next state.
    if (isNew && !isSilent()) askPermission();
    else keepSubscribed();
    loadPlaces();
    navigator.serviceWorker?.controller?.postMessage("online");
  }
  await answering;
}

let wake = () => {};
let wanted = false;

page.refresh = () => {
  wanted = true;
  wake();
};

async function keepUpdating() {
  for (;;) {
    wanted = false;
    await update().catch(reportError);
    if (wanted) continue;
    // The random part keeps apps that were opened together from asking together.
    const wait = (awaitsDispatch() || !page.fresh ? FAST_POLL_MS : POLL_MS) * (1 + Math.random() / 2);
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(() => document.hidden || resolve(), wait);
    });
  }
}

async function chooseLanguage(code) {
  if (Object.hasOwn(texts, code)) await store.set("language", (page.chosenLanguage = code));
}

async function start() {
  const query = new URLSearchParams(location.search);
  [page.token, page.state, page.chosenLanguage] = await Promise.all(["token", "state", "language"].map(store.get));
  if (!page.chosenLanguage && !page.token && query.get("lang") === "es") await chooseLanguage("es");
  if (["signInFailed", "notOnRoster"].includes(query.get("problem"))) page.problem = query.get("problem");
  await Promise.all([takeCode(query.get("code")), loadPanic()]);

  byId("language").addEventListener("click", () => chooseLanguage(otherLanguage()).then(page.refresh));
  document.addEventListener("visibilitychange", () => document.hidden || page.refresh());
  addEventListener("online", page.refresh);
  addEventListener("offline", page.refresh);
  setInterval(page.render, RENDER_MS);
  // An iPhone's browser must get the page from the server, since only that copy passes the code to the Home Screen.
  if (!needsHomeScreen && "serviceWorker" in navigator) {
    navigator.serviceWorker.addEventListener("message", () => document.hidden || page.refresh());
    navigator.serviceWorker.register("worker.js").catch(reportError);
  }
  keepUpdating();
}

start();
