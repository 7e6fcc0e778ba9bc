// The state that the page's modules share, and small helpers for showing it.
import { texts } from "./text.js";

export const { store, request } = self.shared;

export const page = {
  token: undefined,
  // state is the server's last answer, with receivedAt by this device's clock. fresh is set if the last request got it.
  state: undefined,
  fresh: false,
  // checked is set once a request for the state has finished, either way.
  checked: false,
  // chosenLanguage is set if the person picked one on this device.
  chosenLanguage: undefined,
  // problem is the name of a text to show above everything else.
  problem: "",
  render() {},
  refresh() {},
};

export const byId = (id) => document.getElementById(id);

export function language() {
  const wanted = page.chosenLanguage ?? page.state?.language ?? navigator.language.slice(0, 2);
  return wanted in texts ? wanted : "en";
}

export function text(name, fills = {}) {
  return texts[language()][name].replace(/\{(\w+)\}/g, (_, blank) => fills[blank]);
}

// setText leaves unchanged text alone, so that a screen reader does not read it again.
export function setText(element, value) {
  if (element.textContent !== value) element.textContent = value;
}

export function setNotice(id, value, isWarning) {
  setText(byId(id), value);
  byId(id).classList.toggle("warning", Boolean(isWarning));
}

export function formatTime(time) {
  const date = new Date(time);
  const day = date.toDateString() === new Date().toDateString() ? {} : { month: "short", day: "numeric" };
  return date.toLocaleString(language() + "-US", { ...day, hour: "numeric", minute: "2-digit" });
}

export function formatAge(since) {
  const minutes = Math.floor((Date.now() - since) / 60000);
  if (minutes < 1) return text("justNow");
  const [count, unit] = minutes < 120 ? [minutes, "minute"] : minutes < 2880 ? [minutes / 60, "hour"] : [minutes / 1440, "day"];
  return new Intl.RelativeTimeFormat(language()).format(-Math.floor(count), unit);
}

// serverTime returns the time now by the server's clock, if the server has answered lately.
export function serverTime() {
  if (!page.fresh || Date.now() - page.state.receivedAt > 60000) return undefined;
  return new Date(Date.parse(page.state.now) + Date.now() - page.state.receivedAt).toISOString();
}
