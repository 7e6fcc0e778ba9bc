// What the page and the service worker both need: storage, requests, the queue, and the push subscription.
// It is a classic script, because not every browser's service workers can import a module.
"use strict";

self.shared = (() => {
  const TIMEOUT_MS = 8000;
  const QUEUE_PREFIX = "queue/";

  // Where a browser refuses storage, the app still works until it is closed.
  const fallback = new Map();
  let database;

  async function transact(mode, work) {
    database ??= new Promise((resolve, reject) => {
      const opening = indexedDB.open("app");
      opening.onupgradeneeded = () => opening.result.createObjectStore("values");
      opening.onsuccess = () => resolve(opening.result);
      opening.onerror = () => reject(opening.error);
    });
    try {
      const transaction = (await database).transaction("values", mode);
      const request = work(transaction.objectStore("values"));
      await new Promise((resolve, reject) => {
        transaction.oncomplete = resolve;
        transaction.onabort = () => reject(transaction.error);
      });
      return request.result;
    } catch (error) {
      database = undefined; // a phone may close the connection while the app is in the background
      throw error;
    }
  }

  const withRetry = (mode, work) => transact(mode, work).catch(() => transact(mode, work));

  const store = {
    get: async (key) => fallback.get(key) ?? withRetry("readonly", (values) => values.get(key)).catch(() => undefined),
    set: (key, value) =>
      withRetry("readwrite", (values) => values.put(value, key)).then(() => fallback.delete(key), () => fallback.set(key, value)),
    async delete(key) {
      fallback.delete(key);
      await withRetry("readwrite", (values) => values.delete(key)).catch(() => {});
    },
    async keys() {
      const stored = await withRetry("readonly", (values) => values.getAllKeys()).catch(() => []);
      return [...new Set([...stored, ...fallback.keys()])].sort();
    },
  };

  function randomKey() {
    return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
  }

  // request never throws. Its status is 0 if there was no answer from Tocsin, in which case the request may still have arrived.
  async function request(path, token, body) {
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), TIMEOUT_MS);
    try {
      const response = await fetch(path, {
        method: body ? "POST" : "GET",
        headers: token ? { "X-Device-Token": token } : {},
        body: body && JSON.stringify(body),
        cache: "no-store",
        credentials: "omit",
        signal: timeout.signal,
      });
      // Anything but JSON is from a proxy or the rate limiter.
      const answer = response.status === 204 ? {} : await response.json();
      return { status: response.status, ok: response.ok, body: answer };
    } catch {
      return { status: 0, ok: false };
    } finally {
      clearTimeout(timer);
    }
  }

  // isRefusal reports whether sending the same request again would get the same answer.
  const isRefusal = ({ status }) => [401, 403, 404, 409, 422].includes(status);

  let lastQueuedAt = 0;

  async function queueAnswer(answer) {
    lastQueuedAt = Math.max(Date.now(), lastQueuedAt + 1);
    const queued = { ...answer, key: randomKey(), givenAt: Date.now() };
    await store.set("answer", { ...queued, status: "queued" });
    await store.set(QUEUE_PREFIX + lastQueuedAt, queued);
  }

  // sendAnswers sends the queued answers in order, and reports whether none is left. Each has a key, so a repeat counts once.
  async function sendAnswers() {
    for (const name of (await store.keys()).filter((key) => key.startsWith(QUEUE_PREFIX))) {
      const queued = await store.get(name);
      if (!queued) continue;
      const { token, givenAt, ...answer } = queued;
      const response = await request("answer", token, { ...answer, age_ms: Date.now() - givenAt });
      if (!response.ok && !isRefusal(response)) return false;
      if ((await store.get("answer"))?.key === answer.key) {
        const status = !response.ok ? "refused" : response.body.needs_help ? "help" : "safe";
        await store.set("answer", { ...queued, status });
      }
      await store.delete(name);
    }
    return true;
  }

  function decodeKey(base64URL) {
    return Uint8Array.from(atob(base64URL.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
  }

  // subscribe makes sure that the server has a working subscription for this browser. It throws if it cannot.
  // serverHasOne is false if the push service has told the server that the last one is gone.
  async function subscribe(registration, pushKey, serverHasOne) {
    const token = await store.get("token");
    const known = await store.get("subscription");
    let subscription = await registration.pushManager.getSubscription();
    const isKnown = subscription && known?.endpoint === subscription.endpoint && known.token === token;
    const hasKey = (made) => String(new Uint8Array(made.options.applicationServerKey)) === String(decodeKey(pushKey));
    if (subscription && (!hasKey(subscription) || (isKnown && !serverHasOne))) {
      await subscription.unsubscribe();
      subscription = null;
    } else if (isKnown) {
      return;
    }
    subscription ??= await registration.pushManager.subscribe({ userVisibleOnly: true, applicationServerKey: decodeKey(pushKey) });
    const response = await request("subscription", token, subscription.toJSON());
    if (!response.ok) throw new Error(`the subscription was not saved (status ${response.status})`);
    await store.set("subscription", { endpoint: subscription.endpoint, token });
  }

  return { store, randomKey, request, isRefusal, queueAnswer, sendAnswers, subscribe };
})();
