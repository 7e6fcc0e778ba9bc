// Shows the current instruction and its updates, and takes the person's answers.
import { byId, formatAge, formatTime, language, page, serverTime, setNotice, setText, store, text } from "./page.js";

// The state is out of date after this long, even if no request has failed yet.
const STALE_MS = 30000;
const ANSWER_SHOWN_MS = 12 * 60 * 60 * 1000;
const LONG_LEAD = 12;

let lastPush;
let lastAnswer;

export async function loadInstruction() {
  [lastPush, lastAnswer] = await Promise.all([store.get("shown/action"), store.get("answer")]);
}

// view returns what to show. A push that came after the last state is the newer word, but it does not name its alert.
function view() {
  if (!lastPush || lastPush.receivedAt <= (page.state?.requestedAt ?? 0)) return page.state ?? {};
  const { title, body, silent, data = {}, receivedAt } = lastPush;
  const words = body.includes(title) ? body : `${title} ${body}`;
  const current = { alert: "0", action: data.action, drill: data.drill, text: words, sent_at: receivedAt };
  return { current, silent, receivedAt, fromPush: true, off_site: page.state?.off_site };
}

export const isSilent = () => Boolean(view().silent);

function renderFreshness({ receivedAt, fromPush, current }) {
  let words = "";
  if (!receivedAt) {
    words = text(page.checked ? "neverLoaded" : "checking");
  } else if (!page.fresh || fromPush || Date.now() - receivedAt > STALE_MS) {
    const name = !page.checked || page.fresh ? "checkingSince" : current ? "offline" : "offlineNoAlert";
    words = text(name, { age: formatAge(receivedAt) });
  }
  setText(byId("stale"), words);
  return words === "";
}

function renderUpdates(updates) {
  const list = byId("updates");
  byId("updates-section").hidden = updates.length === 0;
  const kept = new Map([...list.children].map((item) => [item.dataset.key, item]));
  const items = updates.map((update) => {
    const key = [language(), update.alert, update.sent_at, update.text].join();
    if (kept.has(key)) return kept.get(key);
    const item = document.createElement("li");
    item.dataset.key = key;
    item.append(Object.assign(document.createElement("time"), { textContent: formatTime(update.sent_at) }), update.text);
    return item;
  });
  // Only new items are inserted, so that only they are announced.
  for (const item of kept.values()) if (!items.includes(item)) item.remove();
  items.forEach((item, i) => list.children[i] === item || list.insertBefore(item, list.children[i] ?? null));
}

function renderAnswer(current) {
  const status = lastAnswer?.status;
  const aboutThis = lastAnswer?.alert === current?.alert && lastAnswer?.givenAt > (current?.alert === "0" ? current.sent_at : 0);
  const recent = Date.now() - lastAnswer?.givenAt < ANSWER_SHOWN_MS;
  const unsent = status === "queued" || status === "refused";
  const names = { queued: lastAnswer?.answer === "help" ? "helpQueued" : "answerQueued", refused: "answerRefused" };
  const shown = status === "queued" || (aboutThis && recent);
  setNotice("answer-status", shown ? text(names[status] ?? status + "Sent") : "", unsent);
}

export function renderInstruction() {
  const shown = view();
  const { current } = shown;
  const isFresh = renderFreshness(shown);
  const words = current?.text ?? text(isFresh ? "noAlert" : shown.receivedAt ? "noAlertKnown" : "unknown");
  // An action's name ends at its first exclamation mark, and gets the largest type.
  const [, lead, rest] = (current?.action && words.match(/^(.{1,40}?!)\s+(.*)$/s)) || [words, words, ""];
  setText(byId("lead"), lead);
  byId("lead").classList.toggle("long", lead.length > LONG_LEAD);
  byId("lead").classList.toggle("whole", rest === "");
  setText(byId("rest"), rest);
  setText(byId("also"), shown.also ?? "");
  setText(byId("sent"), current ? text("sentAt", { time: formatTime(current.sent_at) }) : "");
  byId("drill").hidden = !current?.drill;
  document.body.classList.toggle("drill", Boolean(current?.drill));
  if (current?.action) document.body.dataset.action = current.action;
  else delete document.body.dataset.action;
  byId("answers").hidden = !current || Boolean(shown.off_site);
  renderAnswer(current);
  renderUpdates(shown.updates ?? []);
}

export async function sendAnswers() {
  const done = await shared.sendAnswers();
  await loadInstruction();
  page.render();
  return done;
}

async function answer(meaning) {
  const note = byId("note").value;
  byId("note").value = "";
  await shared.queueAnswer({ token: page.token, alert: view().current.alert, answer: meaning, note, at: serverTime() });
  await loadInstruction();
  page.render();
  if (await sendAnswers()) return;
  const registration = await navigator.serviceWorker?.getRegistration();
  await registration?.sync?.register("send").catch(() => {});
}

byId("safe").addEventListener("click", () => answer("safe"));
byId("help").addEventListener("click", () => answer("help"));
