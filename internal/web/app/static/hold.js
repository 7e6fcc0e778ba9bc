// Makes a button that acts only when it is held, by a finger, a mouse, Space or Enter.

const HOLD_MS = 2000;

// A pocket touches the screen in several places at once.
const pointers = new Set();
const cancels = [];
const cancelAll = () => cancels.forEach((cancel) => cancel());

document.addEventListener("pointerdown", (event) => {
  if (event.isPrimary) pointers.clear(); // a browser may have missed the end of an earlier touch
  pointers.add(event.pointerId);
  if (pointers.size > 1) cancelAll();
}, true);
for (const end of ["pointerup", "pointercancel"]) document.addEventListener(end, (event) => pointers.delete(event.pointerId), true);
document.addEventListener("visibilitychange", cancelAll);

export function onHold(button, { started, held, tooShort }) {
  let timer;
  let completed = false;
  // bounds is where the button was when it was touched. An alert that arrives during a hold moves the button itself.
  let bounds;

  function cancel() {
    clearTimeout(timer);
    timer = undefined;
    button.classList.remove("held");
  }

  function start() {
    if (timer) return;
    completed = false;
    button.classList.add("held");
    timer = setTimeout(() => {
      cancel();
      completed = true;
      held();
    }, HOLD_MS);
    started();
  }

  function release() {
    if (timer) tooShort();
    cancel();
  }

  const isHoldKey = (event) => event.key === " " || event.key === "Enter";
  cancels.push(cancel);
  button.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || pointers.size !== 1) return;
    bounds = button.getBoundingClientRect();
    start();
    button.setPointerCapture(event.pointerId);
  });
  button.addEventListener("pointermove", ({ pointerId, clientX: x, clientY: y }) => {
    if (!button.hasPointerCapture(pointerId)) return;
    if (x < bounds.left || x > bounds.right || y < bounds.top || y > bounds.bottom) release();
  });
  for (const end of ["pointerup", "pointercancel", "blur"]) button.addEventListener(end, release);
  button.addEventListener("keydown", (event) => {
    if (!isHoldKey(event)) return;
    event.preventDefault();
    if (!event.repeat) start();
  });
  button.addEventListener("keyup", (event) => isHoldKey(event) && release());
  button.addEventListener("contextmenu", (event) => event.preventDefault());
  // A screen reader or voice control sends a click with no press before it.
  button.addEventListener("click", () => {
    if (!completed) tooShort();
    completed = false;
  });
}
