// The panic button. It makes no sound and does not vibrate.
import { onHold } from "./hold.js";
import { byId, formatTime, language, page, request, serverTime, setNotice, setText, store, text } from "./page.js";

const RETRY_MS = 2000;
// After this long the app stops trying, and says so. The server applies its own limits to a press that arrives late.
const GIVE_UP_MS = 10 * 60 * 1000;
const SHOWN_MS = 2 * 60 * 60 * 1000;
// A chosen zone is forgotten overnight unless it is at the person's only site, or a Lockdown could go to yesterday's school.
const VISIT_MS = 12 * 60 * 60 * 1000;
const LOCATION_MS = 60000;

// presses is newest first. Each has a status: sending, unconfirmed, stopped, refused or received.
let presses = [];
let places;
let place = {};
let position;
let placesLoaded = false;
let renderedZones;
const inFlight = new Set();

const isUnsent = (press) => press.status === "sending" || press.status === "unconfirmed";
const isRecent = (press) => Date.now() - press.pressedAt < SHOWN_MS;
const isReal = (press) => !press.test && !press.receipt?.test;
// A real press that has not got through, or has not been seen, is shown ahead of anything later.
const shownPress = () =>
  presses.find((press) => isUnsent(press) && isReal(press)) ?? (awaitsDispatch() ? watchedPress() : presses.find(isRecent));
const save = () => store.set("press", presses);

// watchedPress returns the press whose receipt should come with the next state.
export const watchedPress = () => presses.find((press) => isRecent(press) && isReal(press));
export const awaitsDispatch = () => watchedPress()?.status === "received" && !watchedPress().receipt.seen;

export async function loadPanic() {
  const stored = await Promise.all(["press", "places", "place"].map(store.get));
  [presses = [], places, place = {}] = stored;
  byId("room").value = place.room ?? "";
  byId("share-location").checked = Boolean(place.shareLocation);
  presses.filter(isUnsent).forEach(send);
}

export function takeReceipt(press, receipt) {
  if (!press || !receipt) return;
  Object.assign(press, { status: "received", receipt });
  save();
}

export async function loadPlaces() {
  if (placesLoaded || !hasButton()) return;
  const response = await request("places", page.token);
  if (!response.ok) return;
  placesLoaded = true;
  await store.set("places", (places = response.body));
  page.render();
}

const hasButton = () => ["ready", "test_only"].includes(page.state?.panic_button);

function chosenZone() {
  const own = places?.sites?.filter((site) => site.own) ?? [];
  const atOnlySite = own.length === 1 && own[0].zones.some((zone) => zone.id === place.zone);
  return atOnlySite || Date.now() - place.chosenAt < VISIT_MS ? place.zone : "";
}

function post(press) {
  const { key, need, test, zone, room, location, at } = press;
  return request("panic", press.token, { key, need, test, zone, room, location, at, age_ms: Date.now() - press.pressedAt });
}

// send keeps trying until the server answers. Every try has the same key, so the press counts once.
async function send(press) {
  if (inFlight.has(press)) return;
  inFlight.add(press);
  while (isUnsent(press)) {
    if (Math.abs(Date.now() - press.pressedAt) > GIVE_UP_MS) {
      press.status = "stopped";
      break;
    }
    const sentLocation = press.location;
    const response = await post(press);
    if (response.ok) {
      takeReceipt(press, response.body);
      if (press.location !== sentLocation) post(press);
      page.refresh();
    } else if (isUnsent(press)) {
      press.status = shared.isRefusal(response) ? "refused" : "unconfirmed";
      page.render();
      if (isUnsent(press)) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
  inFlight.delete(press);
  save();
  page.render();
}

// locate never holds up a press. A location that comes later is sent after it.
function locate() {
  if (!place.shareLocation) return;
  const found = ({ coords: { latitude, longitude, accuracy } }) => {
    position = { location: { latitude, longitude, accuracy }, foundAt: Date.now() };
    for (const press of presses.filter((press) => !press.location && Date.now() - press.pressedAt < LOCATION_MS)) {
      press.location = position.location;
      if (press.status === "received") post(press);
    }
    setText(byId("location-status"), "");
  };
  const failed = () => setText(byId("location-status"), text("noLocation"));
  if (!navigator.geolocation) return failed();
  navigator.geolocation.getCurrentPosition(found, failed, { enableHighAccuracy: true, maximumAge: 10000, timeout: LOCATION_MS });
}

function press(choice) {
  const isCurrent = place.shareLocation && Date.now() - position?.foundAt < LOCATION_MS;
  const test = choice === "test" || page.state.panic_button === "test_only";
  const made = {
    key: shared.randomKey(), token: page.token, need: choice === "help" ? "help" : "lockdown", test,
    zone: chosenZone(), room: byId("room").value, location: isCurrent ? position.location : undefined,
    at: serverTime(), pressedAt: Date.now(), status: "sending",
  };
  // Pressing again while it has not got through replaces the earlier press, so that dispatch does not get a pile of them.
  const isSame = (earlier) => isUnsent(earlier) && earlier.need === made.need && earlier.test === made.test;
  for (const earlier of presses.filter(isSame)) earlier.status = "stopped";
  presses = [made, ...presses.filter(isRecent)];
  send(made);
  save();
  setText(byId("too-short"), "");
  page.render();
  byId("press-status").scrollIntoView({ block: "nearest" });
}

function describe({ status, receipt, test, pressedAt }) {
  const fills = { time: formatTime(pressedAt) };
  if (status !== "received") return (test ? text("testLabel") + " " : "") + text(status, fills);
  if (receipt.test) return text("testWorked", fills);
  const lockdown = receipt.lockdown ? " " + text("lockdown_" + receipt.lockdown) : "";
  return text(receipt.seen ? "seen" : "received", fills) + lockdown;
}

function renderZones() {
  const key = language() + JSON.stringify(places);
  if (key !== renderedZones) {
    renderedZones = key;
    const groups = (places?.sites ?? []).map((site) => {
      const group = Object.assign(document.createElement("optgroup"), { label: site.name });
      group.append(...site.zones.map((zone) => new Option(zone.name, zone.id)));
      return group;
    });
    byId("zone").replaceChildren(new Option(places?.default?.join(", ") ?? text("chooseZone"), ""), ...groups);
  }
  if (document.activeElement !== byId("zone")) byId("zone").value = chosenZone();
}

export function renderPanic() {
  const access = page.state?.panic_button;
  const shown = shownPress();
  byId("approval").hidden = access !== "needs_approval";
  setText(byId("approval-steps"), text("approvalSteps", page.state));
  byId("panic").hidden = !hasButton() && !shown;
  byId("to-panic").hidden = !hasButton();
  byId("test-only").hidden = access !== "test_only";
  setNotice("press-status", shown ? describe(shown) : "", shown?.status !== "received");
  byId("stop-trying").hidden = shown?.status !== "unconfirmed";
  renderZones();
}

for (const choice of ["help", "lockdown", "test"]) {
  const tooShort = () => setText(byId("too-short"), text("tooShort"));
  onHold(byId("hold-" + choice), { started: locate, held: () => press(choice), tooShort });
}

byId("press-form").addEventListener("submit", (event) => {
  event.preventDefault();
  press(new FormData(event.target).get("need"));
  locate();
  event.target.reset();
});
// A half-finished form must not be left for a pocket to finish.
document.addEventListener("visibilitychange", () => {
  byId("press-form").reset();
  byId("without-holding").open = false;
});

// Updates can push the button several screens down.
byId("to-panic").addEventListener("click", () => {
  byId("panic").scrollIntoView();
  byId("panic").focus({ preventScroll: true });
});

byId("stop-trying").addEventListener("click", () => {
  for (const unsent of presses.filter(isUnsent)) unsent.status = "stopped";
  save();
  page.render();
});

function changePlace(changes) {
  store.set("place", Object.assign(place, changes));
}

byId("zone").addEventListener("change", (event) => changePlace({ zone: event.target.value, chosenAt: Date.now() }));
byId("room").addEventListener("input", (event) => changePlace({ room: event.target.value }));
// This asks for the browser's permission now, and not in the emergency.
byId("share-location").addEventListener("change", (event) => {
  changePlace({ shareLocation: event.target.checked });
  locate();
});
