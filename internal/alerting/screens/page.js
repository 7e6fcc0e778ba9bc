// Signage players often have old browsers, so this keeps to ES2015.
(() => {
  "use strict";
  // The server sends a heartbeat every 10 seconds. All times are in milliseconds.
  const SILENCE_LIMIT = 25000;
  const RECONNECT_GRACE = 10000;
  const CHECK_IN_EVERY = 30000;
  const LANGUAGE_TURN = 8000;

  const byId = (id) => document.getElementById(id);
  const root = document.documentElement;
  const registered = /[?&]key=/.test(location.search);

  let state = JSON.parse(byId("first").textContent);
  let source = null;
  let clockOffset = 0;
  let heardAt = Date.now();
  let openedAt = 0;
  let lostAt = 0;
  let stale = false;
  let turn = 0;
  let checkingIn = false;

  // A kiosk's clock can jump either way when it is set, and a jump must not hide a silence.
  const since = (time) => Math.abs(Date.now() - time);

  function format(time, options) {
    try {
      return new Date(time).toLocaleString("en-US", Object.assign({ timeZone: state.timezone }, options));
    } catch (unknownTimeZone) {
      return new Date(time).toLocaleString("en-US", options);
    }
  }

  function setText(element, text) {
    const changed = element.textContent !== text;
    if (changed) element.textContent = text;
    return changed;
  }

  function showClock() {
    const now = Date.now() + clockOffset;
    const time = format(now, { hour: "numeric", minute: "2-digit" });
    setText(byId("small-time"), time);
    setText(byId("date"), format(now, { weekday: "long", month: "long", day: "numeric" }));
    if (setText(byId("time"), time)) fit();
  }

  // fit finds the largest type at which nothing is cut off.
  function fit() {
    const content = byId("content");
    const fits = () => content.offsetHeight <= content.parentNode.clientHeight && content.scrollWidth <= content.clientWidth;
    let small = 0.5;
    let large = 10;
    while (large - small > 0.1) {
      const size = (small + large) / 2;
      content.style.fontSize = size + "vmin";
      if (fits()) small = size;
      else large = size;
    }
    content.style.fontSize = small + "vmin";
  }

  function messageSection(message) {
    const section = document.createElement("section");
    section.lang = message.language;
    section.dir = "auto";
    ["label", "heading", "text", "update", "note", "earlier"].forEach((part) => {
      [].concat(message[part] || []).forEach((text) => {
        const element = section.appendChild(document.createElement(part === "heading" ? "h1" : "p"));
        element.className = part;
        element.textContent = text;
      });
    });
    return section;
  }

  // English is always shown. With several other languages, they take turns beneath it so that the type stays large.
  function layOut() {
    const others = Array.from(byId("messages").children).slice(1);
    others.forEach((section, i) => { section.hidden = i !== turn % others.length; });
    root.className = [state.state, state.action, state.drill && "drill", state.dim && "dim", stale && "stale"]
      .filter(Boolean).join(" ");
    byId("offline").hidden = !stale;
    fit();
  }

  function show(next) {
    if (JSON.stringify(next) === JSON.stringify(state)) return;
    state = next;
    setText(byId("place"), state.place);
    setText(byId("site"), state.site);
    byId("messages").textContent = "";
    state.messages.forEach((message) => byId("messages").appendChild(messageSection(message)));
    layOut();
  }

  function setStale(value) {
    if (stale === value) return;
    stale = value;
    const when = { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" };
    setText(byId("offline").querySelector("time"), format(heardAt + clockOffset, when));
    layOut();
  }

  function heard() {
    heardAt = Date.now();
    lostAt = 0;
    setStale(false);
    if (registered && !checkingIn) {
      checkingIn = true;
      setTimeout(checkIn, Math.random() * 3000);
    }
  }

  function checkIn() {
    checkingIn = !stale;
    if (stale) return;
    const request = new XMLHttpRequest();
    request.open("POST", "screen/check-in" + location.search);
    request.timeout = SILENCE_LIMIT;
    request.send();
    setTimeout(checkIn, CHECK_IN_EVERY * (1 - Math.random() / 4));
  }

  function connect() {
    if (source) source.close();
    const opened = source = new EventSource("screen/events" + location.search);
    openedAt = Date.now();
    opened.onmessage = (event) => {
      show(JSON.parse(event.data));
      heard();
    };
    opened.addEventListener("heartbeat", (event) => {
      clockOffset = Date.parse(JSON.parse(event.data).time) - Date.now();
      heard();
      showClock();
    });
    // A browser gives up for good after an error status, so the page does its own retrying, spread over a few seconds.
    opened.onerror = () => {
      opened.close();
      lostAt = lostAt || Date.now();
      setTimeout(() => source === opened && connect(), 500 + Math.random() * 3000);
    };
  }

  function watch() {
    const silent = since(heardAt) > SILENCE_LIMIT;
    if (silent || lostAt && since(lostAt) > RECONNECT_GRACE) setStale(true);
    if (silent && since(openedAt) > RECONNECT_GRACE) connect(); // a hung connection reports no error
    showClock();
  }

  function keepAwake() {
    if (navigator.wakeLock && !document.hidden) navigator.wakeLock.request("screen").catch(() => {});
  }

  setInterval(watch, 1000);
  setInterval(() => {
    turn++;
    if (state.messages.length > 2) layOut();
  }, LANGUAGE_TURN);
  addEventListener("resize", fit);
  addEventListener("click", () => root.requestFullscreen && root.requestFullscreen());
  document.addEventListener("visibilitychange", keepAwake);
  keepAwake();
  showClock();
  layOut();
  connect();
})();
