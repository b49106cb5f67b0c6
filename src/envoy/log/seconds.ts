// Times in seconds with three decimals. Envoy's commands count in milliseconds, and only CEL can divide.
import type { Measure, Value } from '../../model/expression.js';

const DURATIONS: Partial<Record<Measure, string>> = {
  totalMs: 'request.duration',
  upstreamMs: 'response.backend_latency',
};

/** For the times that CEL cannot see: `12e-3` is the same number as `0.012`. */
export const THOUSANDTHS = 'e-3';

export function inSeconds(
  measure: Measure,
  asNumber: boolean,
  field: (value: Value) => string | undefined,
): string | undefined {
  const duration = DURATIONS[measure];
  if (!duration) {
    const format = field({ kind: 'measure', measure });
    return format && `${format}${THOUSANDTHS}`;
  }
  // In Envoy this is the part below a second, not the whole.
  const [seconds, ms] = [`${duration}.getSeconds()`, `${duration}.getMilliseconds()`];
  if (asNumber) return `%TYPED_CEL(double(${seconds} * 1000 + ${ms}) / 1000.0)%`;
  const ifKnown = (text: string): string => (measure === 'totalMs' ? text : `!has(${duration}) ? '' : ${text}`);
  return `%CEL(${seconds})%%CEL(${ifKnown(`${ms} < 10 ? '.00' : ${ms} < 100 ? '.0' : '.'`)})%%CEL(${ifKnown(ms)})%`;
}
