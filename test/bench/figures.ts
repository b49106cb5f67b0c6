import { resolve } from 'node:path';

export const COMMAND = resolve('dist/cli.cjs');

export interface Figure {
  readonly what: string;
  readonly value: number;
  readonly unit: '×' | ' MB' | ' s';
  readonly atMost?: number;
  readonly atLeast?: number;
  /** The measurements behind it. */
  readonly detail: string;
}

export const median = (samples: readonly number[]): number =>
  samples.toSorted((a, b) => a - b)[samples.length >> 1] ?? NaN;

/** Takes turns between the measurements, so that a busy moment weighs on all alike, and gives the median of each. */
export function interleaved<Name extends string>(
  rounds: number,
  measures: Record<Name, () => number>,
): Record<Name, number> {
  const entries = Object.entries<() => number>(measures);
  const samples = Array.from({ length: rounds }, () => entries.map(([, measure]) => measure()));
  const medians = entries.map(([name], at) => [name, median(samples.map((round) => round[at] ?? NaN))]);
  return Object.fromEntries(medians) as Record<Name, number>;
}

export const meetsTarget = ({ value, atMost = Infinity, atLeast = 0 }: Figure): boolean =>
  value <= atMost && value >= atLeast;

export const TABLE_HEAD = '| | Measured | Target | From |\n| --- | --- | --- | --- |';

export function tableRow(figure: Figure): string {
  const { what, value, unit, atMost, atLeast, detail } = figure;
  const target = atMost ? `≤ ${atMost}${unit}` : atLeast ? `≥ ${atLeast}${unit}` : '';
  const measured = `${value.toFixed({ '×': 2, ' s': 1, ' MB': 0 }[unit])}${unit}${meetsTarget(figure) ? '' : ' (missed)'}`;
  return `| ${what} | ${measured} | ${target} | ${detail} |`;
}
