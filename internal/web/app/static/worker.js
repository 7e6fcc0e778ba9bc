// The service worker. It keeps the app's files for use offline, shows pushes, and renews the subscription.
// The server puts CACHE and FILES above this line.

importScripts("shared.js");
const { store, sendAnswers, subscribe } = self.shared;

const RECEIPT_PREFIX = "receipt/";
const RECEIPT_RETRY_MS = [0, 2000, 8000];
const RECEIPT_LIFETIME_MS = 24 * 60 * 60 * 1000;
const RECEIPT_TIMEOUT_MS = 5000;

// Every push must show something, or the browser takes the permission away. It is silent because it may be a Lockdown.
const UNREADABLE = { title: "Alert · Alerta", body: "Open the app. · Abra la aplicación.", tag: "unreadable", silent: true };

self.addEventListener("install", (event) => {
  const requests = FILES.map((name) => new Request(name, { cache: "no-cache" }));
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(requests)).then(() => self.skipWaiting()));
});

self.addEventListener("activate", (event) => {
  const deleteOld = (names) => Promise.all(names.filter((name) => name !== CACHE).map((name) => caches.delete(name)));
  event.waitUntil(caches.keys().then(deleteOld).then(() => self.clients.claim()));
});

// The files come from the cache first, so that opening the app costs the server one small request.
self.addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  if (event.request.method === "GET" && FILES.some((name) => new URL(name, location).pathname === pathname)) {
    event.respondWith(caches.match(pathname, { cacheName: CACHE }).catch(() => null).then((kept) => kept ?? fetch(event.request)));
  }
});

function notificationIn(event) {
  try {
    const { title, body, lang, navigate, tag, silent, data } = event.notification ?? event.data.json().notification;
    return title ? { title, body, lang, navigate, tag, silent, data } : UNREADABLE;
  } catch {
    return UNREADABLE;
  }
}

// show returns whether it showed this push. One that a later push has overtaken shows the later one again instead.
async function show(pushed) {
  const name = "shown/" + (pushed.tag === "action" ? "action" : "other");
  const last = await store.get(name);
  const overtaken = last?.tag === pushed.tag && last?.data?.order > pushed.data?.order;
  const repeated = last?.tag === pushed.tag && last?.data?.order === pushed.data?.order;
  const { title, body, lang, navigate, tag, data, silent: quiet } = overtaken ? last : pushed;
  const silent = Boolean(quiet || overtaken || repeated);
  // An iPhone does not replace a notification by its tag.
  for (const old of tag ? await self.registration.getNotifications({ tag }).catch(() => []) : []) old.close();
  await self.registration.showNotification(title, {
    body, lang, tag, silent, icon: "icon-192.png", data: { ...data, navigate },
    renotify: Boolean(tag) && !silent,
    // A notification that stays on a projector or a desktop would light up a dark room.
    requireInteraction: Boolean(data?.action) && !silent,
  });
  if (!overtaken && !repeated) await store.set(name, { ...pushed, receivedAt: Date.now() });
  return !overtaken;
}

// sendReceipts reports the pushes that were shown, and returns whether none is left to report.
async function sendReceipts() {
  let done = true;
  for (const name of (await store.keys()).filter((key) => key.startsWith(RECEIPT_PREFIX))) {
    const options = { method: "POST", credentials: "omit", signal: AbortSignal.timeout(RECEIPT_TIMEOUT_MS) };
    const status = await fetch(name.slice(RECEIPT_PREFIX.length), options).then((response) => response.status, () => 0);
    const mayPass = status === 0 || status === 429 || status >= 500;
    if (mayPass && Date.now() - (await store.get(name)) < RECEIPT_LIFETIME_MS) done = false;
    else await store.delete(name);
  }
  return done;
}

async function report(receipt) {
  await store.set(RECEIPT_PREFIX + receipt, Date.now());
  for (const wait of RECEIPT_RETRY_MS) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    if (await sendReceipts()) return;
  }
  await self.registration.sync?.register("send").catch(() => {});
}

// Pushes are shown one at a time, so that two that arrive together cannot both pass for the newest.
let showing = Promise.resolve();

self.addEventListener("push", (event) => {
  const pushed = notificationIn(event);
  const shown = showing.then(() => show(pushed));
  showing = shown.catch(() => {});
  event.waitUntil((async () => {
    const wasShown = await shown.catch(() => false);
    for (const page of await self.clients.matchAll({ type: "window", includeUncontrolled: true })) page.postMessage("pushed");
    if (wasShown && pushed.data?.receipt) await report(pushed.data.receipt);
  })());
});

self.addEventListener("notificationclick", (event) => {
  event.notification.close();
  const app = new URL(self.registration.scope);
  const wanted = new URL(event.notification.data?.navigate || app, app);
  event.waitUntil((async () => {
    // An action opens the app, which works offline. Anything else, such as a callout, has a page of its own.
    const opensApp = wanted.origin !== app.origin || (event.notification.tag === "action" && (await store.get("token")));
    const target = opensApp ? app : wanted;
    const pages = await self.clients.matchAll({ type: "window" });
    const open = pages.find((page) => new URL(page.url).pathname === target.pathname);
    await (open ? open.focus() : self.clients.openWindow(target.href));
  })());
});

async function renew() {
  const pushKey = (await store.get("state"))?.push_key;
  if (pushKey && (await store.get("token"))) await subscribe(self.registration, pushKey, true);
}

self.addEventListener("pushsubscriptionchange", (event) => {
  event.waitUntil(renew().catch(() => self.registration.sync?.register("renew")));
});

// Some browsers raise this when the connection returns, even if the app is closed. An error makes them try again later.
self.addEventListener("sync", (event) => {
  event.waitUntil((async () => {
    if (event.tag === "renew") return renew();
    const done = await Promise.all([sendAnswers(), sendReceipts()]);
    if (done.includes(false)) throw new Error("still offline");
  })());
});

self.addEventListener("message", (event) => event.waitUntil(sendReceipts()));
