// What the session sends to the page. Only the type checker reads this file.

export type Point = { x: number; y: number };
export type Label = { centre: Point; text: string; size: number };
export type Paragraph = Label & { width: number; alignment: "Start" | "Centre" | "End" };
export type Picture = {
  name: string;
  centre: Point;
  width: number;
  height: number;
  opacity: number;
  blur: number;
};
export type Figure =
  | { Circle: { centre: Point; radius: number } }
  | { Polygon: Point[] }
  | { Line: Point[] }
  | { Label: Label }
  | { Paragraph: Paragraph }
  | { Picture: Picture };
export type Colour = { red: number; green: number; blue: number };
export type Shape = { figure: Figure; colour: Colour; filled: boolean; flicker_hz: number | null };
export type Tone = { frequency_hz: number; seconds: number };

/** `number` is new each time that the sound starts, which was `elapsed_s` ago. */
export type Playing = {
  name: string;
  volume: number;
  looped: boolean;
  number: number;
  elapsed_s: number;
};

export type Scene = {
  shapes: Shape[];
  tones: Tone[];
  stimulus: number | null;
  playing?: Playing[];
  pointer?: "Presses" | "Strokes";
};
export type Message = ({ type: "scene" } & Scene) | { type: "ask" | "replaced" | "ended" };

export type Stimulus = {
  name: string;
  sha256: string;
  media_type: string;
  size: [number, number] | null;
};
export type Patch = {
  corner: "top-left" | "top-right" | "bottom-left" | "bottom-right";
  size: number;
};
export type Notice = "begin" | "loading" | "connecting" | "replaced" | "ended";

/** Written into the page when it is served. */
export type Setup = {
  stimuli: Stimulus[];
  language: string | null;
  texts: Record<string, string>;
  photodiode: Patch | null;
};
