// Plays the demo's simulated speaker as its audio arrives. Browsers play audio only after a click.

const SAMPLE_RATE = 8000;
const POLL_MS = 400;
// Playing this far behind leaves time to fetch the next piece.
const LEAD_SECONDS = 0.7;

const button = document.getElementById("listen");
let context = null;

// G.711 µ-law: a sign, a 3-bit exponent and a 4-bit mantissa, all inverted.
function decode(byte) {
  const bits = ~byte & 0xff;
  const magnitude = ((((bits & 0x0f) << 3) + 0x84) << ((bits >> 4) & 7)) - 0x84;
  return (bits & 0x80 ? -magnitude : magnitude) / 32768;
}

function play(audio, bytes, at) {
  const buffer = audio.createBuffer(1, bytes.length, SAMPLE_RATE);
  buffer.copyToChannel(Float32Array.from(bytes, decode), 0);
  const source = new AudioBufferSourceNode(audio, { buffer });
  const start = at > audio.currentTime ? at : audio.currentTime + LEAD_SECONDS;
  source.connect(audio.destination);
  source.start(start);
  return start + buffer.duration;
}

async function listen(audio) {
  let page = null;
  let bytesPlayed = 0;
  let playedUntil = 0;
  while (context === audio) {
    const response = await fetch("/phones/sound?raw=1").catch(() => null);
    if (response?.headers.has("X-Page") && context === audio) {
      const bytes = new Uint8Array(await response.arrayBuffer());
      if (response.headers.get("X-Page") !== page) {
        bytesPlayed = page === null ? bytes.length : 0; // what came before listening began is not played
        page = response.headers.get("X-Page");
      }
      if (bytes.length > bytesPlayed) playedUntil = play(audio, bytes.subarray(bytesPlayed), playedUntil);
      bytesPlayed = bytes.length;
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

button.hidden = false;
button.addEventListener("click", () => {
  context?.close();
  context = context ? null : new AudioContext({ sampleRate: SAMPLE_RATE });
  button.setAttribute("aria-pressed", context !== null);
  if (context) listen(context);
});

// A reply is sent without leaving the page, which would stop the sound.
for (const form of document.querySelectorAll(".phone form")) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const response = await fetch(location.href, { method: "POST", body: new URLSearchParams(new FormData(form)) });
    if (response.ok) form.reset();
  });
}
