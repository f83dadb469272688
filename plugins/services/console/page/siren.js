// The sound of an alarm that has not been acknowledged.

import { seconds } from "./dom.js";

const CALLS = { critical: { tones: [880, 660, 880], every: 2 }, warning: { tones: [660], every: 6 } };
const TONE_S = 0.16;

export class Siren {
  #audio = null;
  #last = -Infinity;

  constructor() {
    // A browser lets a page make no sound until someone has touched it.
    for (const touch of ["click", "keydown"]) {
      addEventListener(touch, () => (this.#audio ??= new AudioContext()).resume(), true);
    }
  }

  get muted() {
    return this.#audio?.state !== "running";
  }

  /** Call it often, with the worst severity, or with nothing for silence. */
  sound(severity) {
    if (!severity) return void (this.#last = -Infinity);
    const { tones, every } = CALLS[severity] ?? CALLS.warning;
    if (this.muted || seconds() - this.#last < every) return;
    this.#last = seconds();
    const volume = new GainNode(this.#audio, { gain: 0.25 });
    volume.connect(this.#audio.destination);
    tones.forEach((frequency, index) => {
      const [tone, at] = [new OscillatorNode(this.#audio, { type: "triangle", frequency }), this.#audio.currentTime + index * TONE_S * 1.3];
      tone.connect(volume);
      tone.start(at);
      tone.stop(at + TONE_S);
    });
  }
}
