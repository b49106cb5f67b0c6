import { explain, type Explanation, type Question } from '../../src/explain/explain.js';
import { memoryFiles } from '../../src/input/files.js';
import type { Pool } from '../../src/model/pool.js';
import type { TranslateOptions } from '../../src/options.js';
import { compile, type Compilation } from '../../src/pipeline.js';
import type { DirectiveReport } from '../../src/report/report.js';

export interface Translated extends Compilation {
  ask(target: string, more?: Omit<Question, 'url'>): Explanation;
  /** The pool that takes the request, or else the status or the outcome. */
  fate(target: string, more?: Omit<Question, 'url'>): string | number;
  /** The first directive that has this text in it. */
  line(text: string): DirectiveReport;
  pool(name: string): Pool | undefined;
}

export type Given = Omit<TranslateOptions, 'files'> & { readonly files?: Readonly<Record<string, string>> };

export function translated(content: string, { files = {}, ...options }: Given = {}): Translated {
  const compilation = compile([{ file: 'haproxy.cfg', content }], {
    ...options,
    from: 'haproxy',
    files: memoryFiles(files),
  });
  const ask: Translated['ask'] = (target, more) =>
    explain(compilation, { url: target.startsWith('/') ? `http://a.test${target}` : target, ...more });
  const rules = compilation.model.listeners.flatMap((one) =>
    one.kind === 'http' ? one.sites.flatMap(({ logic }) => logic) : one.logic,
  );
  return {
    ...compilation,
    ask,
    fate(target, more) {
      const { upstream, outcome, response } = ask(target, more);
      return upstream?.pool ?? (outcome === 'respond' || outcome === 'redirect' ? (response?.status ?? 0) : outcome);
    },
    line(text) {
      const found = compilation.report.directives.find((directive) => directive.text.includes(text));
      if (!found) throw new Error(`no directive has "${text}"`);
      return found;
    },
    pool: (name) =>
      rules
        .flatMap(({ outcome }) => (outcome.kind === 'forward' ? [outcome.pool] : []))
        .find((pool) => pool.name === name),
  };
}

/** A frontend on port 80 with these lines, in front of the backends `site`, the default, and `other`. */
export function frontend(lines: string, given?: Given): Translated {
  return translated(
    `defaults\n mode http\nbackend other\n server o 10.0.0.2:80\nbackend site\n server s 10.0.0.1:80\nfrontend web\n bind :80\n default_backend site\n${lines}`,
    given,
  );
}

/** A `listen` section named `app` with these lines. */
export const backend = (lines: string, given?: Given): Translated =>
  translated(`listen app\n bind :80\n mode http\n${lines}`, given);
