// How long the command takes and how much memory it needs, each against something measured in the same run.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceKind } from '../../src/input/detect.js';
import { hundredLines, manySites } from './configs.js';
import { COMMAND, interleaved, ratio, type Figure } from './figures.js';

const REPORT_PEAK = `process.on('exit', () => require('fs').writeFileSync('peak', String(process.resourceUsage().maxRSS)));`;

export function milliseconds(cwd: string, program: string, ...args: string[]): number {
  const start = performance.now();
  const { status, stderr, error } = spawnSync(program, args, {
    cwd,
    stdio: ['ignore', 'ignore', 'pipe'],
    maxBuffer: 1 << 28,
  });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed: ${error ?? stderr}`);
  return performance.now() - start;
}

/** The arguments that make Node write its peak memory down, for `lastPeak` to read. */
export function recordingPeak(folder: string): string[] {
  writeFileSync(join(folder, 'peak.cjs'), REPORT_PEAK);
  return ['--require', './peak.cjs'];
}

export const lastPeak = (folder: string): number => Number(readFileSync(join(folder, 'peak'), 'utf8')) / 1024;

export function peakMegabytes(folder: string, ...args: string[]): number {
  milliseconds(folder, process.execPath, ...recordingPeak(folder), ...args);
  return lastPeak(folder);
}

export function* translationFigures(kind: SourceKind, folder: string): Generator<Figure> {
  const files = {
    small: hundredLines(kind),
    medium: manySites(kind, 500),
    large: manySites(kind, 5000),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const node = (...args: string[]): number => milliseconds(folder, process.execPath, ...args);
  const peak = (file: string): number => peakMegabytes(folder, COMMAND, file);

  const start = interleaved(41, { ours: () => node(COMMAND, 'small'), node: () => node('-e', '0') });
  yield ratio(`${kind}: 100 lines, against \`node -e 0\``, { atMost: 2.5 }, start.ours, start.node);

  const check =
    kind === 'haproxy' ? ['-c', '-f', 'large'] : ['-t', '-p', folder, '-c', 'large', '-e', 'stderr', '-g', 'pid pid;'];
  const time = interleaved(7, {
    source: () => milliseconds(folder, kind, ...check),
    json: () => node(COMMAND, 'large', '--format', 'json'),
    yaml: () => node(COMMAND, 'large'),
    medium: () => node(COMMAND, 'medium'),
  });
  yield ratio(`${kind}: 5,000 sites to JSON, against \`${kind} ${check[0]}\``, { atMost: 3 }, time.json, time.source);
  yield ratio(`${kind}: the same to YAML`, { atMost: 8 }, time.yaml, time.source);
  yield ratio(`${kind}: 5,000 sites against 500, in time`, { atMost: 12 }, time.yaml, time.medium);

  const [large, medium] = [peak('large'), peak('medium')];
  yield ratio(`${kind}: 5,000 sites against 500, in memory`, { atMost: 12 }, [large], [medium], 'MB');
  yield {
    what: `${kind}: memory for 5,000 sites to YAML`,
    value: large,
    unit: ' MB',
    atMost: 700,
    detail: 'peak resident',
  };
}
