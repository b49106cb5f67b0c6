import type { Verdict } from './finding.js';
import type { Report } from './report.js';

export function renderText({ directives }: Report): string {
  const count = (wanted: Verdict): number => directives.filter(({ verdict }) => verdict === wanted).length;
  const findings = directives
    .filter(({ verdict }) => verdict === 'unmapped' || verdict === 'approximated')
    .map(
      (one) =>
        `${one.blocks ? 'blocked' : one.verdict}  ${one.file}:${one.line}  ${one.text}\n         ${one.message}\n`,
    );
  const total = `${count('mapped')} mapped, ${count('approximated')} approximated, ${count('unmapped')} unmapped, ${count('not-needed')} not needed`;
  return `${findings.join('')}${directives.length} directives: ${total}\n`;
}
