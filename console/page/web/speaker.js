// Plays tones and sound files.

/** @import {Playing, Tone} from "./types.js" */

/** Ramps of this length keep tones, changes of volume and stops from clicking. */
const RAMP_S = 0.005;

export class Speaker {
  #audio;
  #sounds;
  /** @type {Map<number, Playing & {startedMs: number}>} What the latest scene holds, by number. */
  #wanted = new Map();
  /** @type {Map<number, {source: AudioBufferSourceNode, volume: GainNode}>} */
  #started = new Map();

  /**
   * @param {AudioContext} audio
   * @param {Map<string, AudioBuffer>} sounds
   */
  constructor(audio, sounds) {
    this.#audio = audio;
    this.#sounds = sounds;
    audio.onstatechange = () => this.update();
  }

  /** Browsers stay mute until the first click or key. */
  get muted() {
    return this.#audio.state !== "running";
  }

  wake() {
    void this.#audio.resume();
  }

  /** @param {Tone[]} tones */
  playTones(tones) {
    const audio = this.#audio;
    // Tones that were held back would all sound at the first click.
    if (this.muted) return;
    let startS = audio.currentTime;
    for (const { frequency_hz, seconds } of tones.filter((tone) => tone.seconds > 0)) {
      const rampS = Math.min(RAMP_S, seconds / 2);
      const oscillator = new OscillatorNode(audio, { frequency: frequency_hz });
      const envelope = new GainNode(audio, { gain: 0 });
      envelope.gain.setValueAtTime(0, startS).linearRampToValueAtTime(0.25, startS + rampS);
      envelope.gain.setValueAtTime(0.25, startS + seconds - rampS);
      envelope.gain.linearRampToValueAtTime(0, startS + seconds);
      oscillator.connect(envelope).connect(audio.destination);
      oscillator.start(startS);
      startS += seconds;
      oscillator.stop(startS);
    }
  }

  /**
   * Makes these the sounds that play, and stops all others.
   * @param {Playing[]} playing
   */
  follow(playing) {
    const nowMs = performance.now();
    /** @param {Playing} sound */
    const timed = (sound) => ({ ...sound, startedMs: nowMs - 1000 * sound.elapsed_s });
    this.#wanted = new Map(playing.map((sound) => [sound.number, timed(sound)]));
    this.update(nowMs);
  }

  /** A sound that could not start on time, for lack of a click or its file, joins in where it is. */
  update(nowMs = performance.now()) {
    const audio = this.#audio;
    for (const [number, { source, volume }] of this.#started) {
      const sound = this.#wanted.get(number);
      volume.gain.setTargetAtTime(sound?.volume ?? 0, audio.currentTime, RAMP_S / 3);
      if (sound) {
        source.loop = sound.looped;
      } else {
        source.stop(audio.currentTime + 2 * RAMP_S);
        this.#started.delete(number);
      }
    }
    for (const [number, sound] of this.#wanted) {
      const buffer = this.#sounds.get(sound.name);
      const elapsedS = (nowMs - sound.startedMs) / 1000;
      if (this.#started.has(number) || this.muted || !buffer) continue;
      if (!sound.looped && elapsedS >= buffer.duration) continue;
      const source = new AudioBufferSourceNode(audio, { buffer, loop: sound.looped });
      const volume = new GainNode(audio, { gain: sound.volume });
      source.connect(volume).connect(audio.destination);
      source.start(0, elapsedS % buffer.duration);
      this.#started.set(number, { source, volume });
    }
  }
}
