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

const median = (samples: readonly number[]): number => samples.toSorted((a, b) => a - b)[samples.length >> 1] ?? NaN;

/** Takes turns between the measurements, so that a busy moment weighs on all alike. */
export function interleaved<Name extends string>(
  rounds: number,
  measures: Record<Name, () => number>,
): Record<Name, number[]> {
  const entries = Object.entries<() => number>(measures);
  const samples = Array.from({ length: rounds }, () => entries.map(([, measure]) => measure()));
  const byName = entries.map(([name], at) => [name, samples.map((round) => round[at] ?? NaN)]);
  return Object.fromEntries(byName) as Record<Name, number[]>;
}

/** The median of the rounds' own ratios. */
export function ratio(
  what: string,
  target: Pick<Figure, 'atMost' | 'atLeast'>,
  values: readonly number[],
  bases: readonly number[],
  unit = 'ms',
): Figure {
  const detail = `${median(values).toFixed(0)} / ${median(bases).toFixed(0)} ${unit}`;
  return { what, value: median(values.map((value, at) => value / (bases[at] ?? NaN))), unit: '×', ...target, detail };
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
