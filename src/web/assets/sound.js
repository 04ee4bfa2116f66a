// The board's beeps.

/** @type {AudioContext | null} */
let context = null;

/** @type {(on: boolean) => void} */
export function setSound(on) {
  context?.close();
  context = on ? new AudioContext() : null;
}

// A browser keeps a page silent until someone has touched it.
for (const kind of ["pointerdown", "keydown"]) addEventListener(kind, () => context?.resume());

/** @type {(count: number, seconds: number, hz: number) => void} */
export function beep(count, seconds, hz) {
  if (context?.state !== "running") return;
  for (let at = 0; at < count; at++) {
    const start = context.currentTime + at * 1.5 * seconds;
    const tone = new OscillatorNode(context, { frequency: hz });
    tone.connect(new GainNode(context, { gain: 0.2 })).connect(context.destination);
    tone.start(start);
    tone.stop(start + seconds);
  }
}
