import { GrammarError } from '../../grammars/haproxy/parsing.js';
import { SYNTAX } from '../report/catalogue/haproxy-syntax.js';
import type { Finding } from '../report/finding.js';

/** Why one line cannot be carried over. The rest of the configuration is still translated. */
export class Problem extends Error {
  override readonly name = 'Problem';

  constructor(readonly finding: Finding) {
    super(finding.message);
  }
}

export function fail(finding: Finding): never {
  throw new Problem(finding);
}

/** What a reader's exception says about its line. Any other exception is a fault of ours, and goes on. */
export function findingOf(error: unknown): Finding {
  if (error instanceof Problem) return error.finding;
  if (error instanceof GrammarError) return SYNTAX.malformed(error.message);
  throw error;
}
