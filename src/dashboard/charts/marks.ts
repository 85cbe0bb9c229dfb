import uPlot from "uplot";
import { ink } from "../theme.js";
import type { Mark } from "./plot.js";

type Outline = readonly (readonly [x: number, y: number])[];

const OUTLINES: Readonly<Record<Exclude<Mark["shape"], "rule">, Outline>> = {
  down: [
    [-5, -4],
    [5, -4],
    [0, 5],
  ],
  up: [
    [-5, 4],
    [5, 4],
    [0, -5],
  ],
  diamond: [
    [0, -6],
    [5, 0],
    [0, 6],
    [-5, 0],
  ],
};

export function chartFont(size: number, weight: number = 400): string {
  return `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
}

/** Breaches, alerts and re-fits differ in shape as well as in colour. */
export function drawMarks(chart: uPlot, marks: readonly Mark[]): void {
  const { ctx: context, bbox } = chart;
  const ratio = uPlot.pxRatio;
  const [top, bottom] = [bbox.top / ratio, (bbox.top + bbox.height) / ratio];
  context.save();
  context.scale(ratio, ratio);
  context.font = chartFont(10);
  context.textAlign = "center";
  context.textBaseline = "bottom";
  context.lineWidth = 1;
  for (const mark of marks) {
    const x = chart.valToPos(mark.x, "x", true) / ratio;
    if (mark.y === undefined) drawRule(context, mark, Math.round(x) + 0.5, top, bottom);
    if (mark.shape === "rule") continue;
    const y = mark.y === undefined ? top : chart.valToPos(mark.y, "y", true) / ratio;
    context.beginPath();
    for (const [right, down] of OUTLINES[mark.shape]) context.lineTo(x + right, y + down);
    context.closePath();
    context.setLineDash([]);
    context.fillStyle = ink(mark.ink);
    context.strokeStyle = ink("panel");
    context.fill();
    context.stroke();
  }
  context.restore();
}

function drawRule(
  context: CanvasRenderingContext2D,
  mark: Mark,
  x: number,
  top: number,
  bottom: number,
): void {
  context.beginPath();
  context.setLineDash(mark.shape === "rule" ? [3, 3] : []);
  context.strokeStyle = ink(mark.ink, mark.shape === "rule" ? 0.8 : 0.4);
  context.moveTo(x, top);
  context.lineTo(x, bottom);
  context.stroke();
  context.fillStyle = ink(mark.ink);
  if (mark.text) context.fillText(mark.text, x, top - 2);
}
