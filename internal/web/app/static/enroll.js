// Enrolls this device with a code, turns on its notifications, and removes it.
import { byId, language, page, request, setText, store, text } from "./page.js";

const SUBSCRIBE_RETRY_MS = 60000;

const isApple = /iPhone|iPad|iPod/.test(navigator.userAgent) || (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);
// An iPhone gives notifications only to an app on its Home Screen, and that app cannot see what the browser has stored.
export const needsHomeScreen = isApple && !navigator.standalone;
const canPush = "serviceWorker" in navigator && "PushManager" in window && "Notification" in window;

// pendingCode is a code that has not been answered for yet. otherOwner is whose it is, if that is not this device's owner.
let pendingCode;
let otherOwner;
let subscribing = false;
let subscribeFailedAt = 0;

// takeCode takes the code in the page's address. An iPhone's app opens at that same address for good.
export async function takeCode(code) {
  if (code && code !== (await store.get("usedCode"))) pendingCode = code;
}

async function forgetPerson() {
  await Promise.all(["token", "state", "answer", "press", "places", "place", "shown/action"].map(store.delete));
  page.token = page.state = undefined;
}

export async function forgetDevice(problem) {
  await forgetPerson();
  page.problem = problem;
  const registration = await navigator.serviceWorker?.getRegistration();
  await registration?.pushManager?.getSubscription().then((subscription) => subscription?.unsubscribe()).catch(() => {});
}

async function dropCode() {
  if (pendingCode === new URLSearchParams(location.search).get("code")) {
    await store.set("usedCode", pendingCode);
    history.replaceState(null, "", location.pathname);
  }
  pendingCode = otherOwner = undefined;
}

// enroll trades any pending code for a token. With no connection, the code is kept for the next try.
export async function enroll(confirmed = false) {
  if (!pendingCode || needsHomeScreen || (otherOwner && !confirmed)) return;
  // The secret is stored first, so that a request whose answer is lost can be repeated.
  const earlier = await store.get("attempt");
  const attempt = earlier?.code === pendingCode ? earlier : { code: pendingCode, secret: shared.randomKey() };
  await store.set("attempt", attempt);
  const response = await request("enroll", page.token, { ...attempt, switch: confirmed });
  if (!response.ok) {
    page.problem = { 404: "badCode", 409: "tooManyDevices" }[response.status] ?? "tryingAgain";
    if (shared.isRefusal(response)) await dropCode();
    return;
  }
  page.problem = "";
  if (!response.body.token) {
    otherOwner = response.body.name;
    return;
  }
  if (confirmed) await forgetPerson();
  await store.set("token", (page.token = response.body.token));
  await Promise.all([store.delete("attempt"), dropCode()]);
  return true;
}

export async function keepSubscribed() {
  const { push_key: pushKey, subscribed } = page.state;
  const isDue = !subscribing && Date.now() - subscribeFailedAt > SUBSCRIBE_RETRY_MS;
  if (!canPush || !pushKey || Notification.permission !== "granted" || !isDue) return;
  subscribing = true;
  try {
    await shared.subscribe(await navigator.serviceWorker.ready, pushKey, subscribed);
    page.state.subscribed = true;
    subscribeFailedAt = 0;
  } catch {
    subscribeFailedAt = Date.now();
  }
  subscribing = false;
  page.render();
}

// askPermission works without a tap in some browsers, which saves one. The others ignore it, and the button remains.
export async function askPermission() {
  if (!canPush || !page.state?.push_key) return;
  subscribeFailedAt = 0;
  if (Notification.permission === "default") await Notification.requestPermission();
  page.render();
  await keepSubscribed();
  navigator.storage?.persist?.();
}

function notificationProblem() {
  if (!page.state?.push_key) return "";
  if (!canPush) return "cannotNotify";
  if (Notification.permission !== "granted") return Notification.permission === "denied" ? "blocked" : "notAllowedYet";
  return subscribeFailedAt ? "subscribeFailed" : "";
}

export function renderEnrollment() {
  const showSteps = needsHomeScreen && Boolean(pendingCode);
  byId("home-screen").hidden = !showSteps;
  setText(byId("home-screen-code"), pendingCode?.match(/.{1,4}/g).join(" ") ?? "");
  byId("welcome").hidden = showSteps || Boolean(page.token) || (Boolean(pendingCode) && !page.checked);
  byId("enrolled").hidden = showSteps || !page.token;
  byId("switch").hidden = !otherOwner;
  setText(byId("switch-question"), otherOwner ? text("switchQuestion", { name: otherOwner }) : "");
  byId("email-form")?.setAttribute("action", "/me?lang=" + language());

  const problem = notificationProblem();
  byId("notifications").hidden = !problem;
  setText(byId("notifications-status"), problem && text(problem));
  byId("allow").hidden = !["notAllowedYet", "subscribeFailed"].includes(problem);
  setText(byId("owner"), text(page.state ? "owner" : "thisDevice", page.state));
}

byId("allow").addEventListener("click", askPermission);
byId("code-form").addEventListener("submit", (event) => {
  event.preventDefault();
  pendingCode = byId("code").value;
  page.refresh();
});
byId("switch-yes").addEventListener("click", async () => {
  if (await enroll(true)) location.reload();
  else page.render();
});
byId("switch-no").addEventListener("click", () => dropCode().then(page.render));
byId("leave").addEventListener("click", async () => {
  const response = await request("leave", page.token, {});
  if (response.ok || shared.isRefusal(response)) await forgetDevice("");
  else page.problem = "leaveFailed";
  page.render();
});
