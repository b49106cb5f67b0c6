import { explain, type Explanation, type Question } from '../../src/explain/explain.js';
import { memoryFiles } from '../../src/input/files.js';
import type { TranslateOptions } from '../../src/options.js';
import { compile, type Compilation } from '../../src/pipeline.js';
import type { DirectiveReport } from '../../src/report/report.js';

export interface Site extends Compilation {
  ask(url: string, more?: Omit<Question, 'url'>): Explanation;
  /** The pool and target of a forwarded request, or else the status and what goes with it. */
  fate(url: string, more?: Omit<Question, 'url'>): string;
  /** The first directive whose text has this in it. */
  line(text: string): DirectiveReport | undefined;
  notices(code: string): string[];
}

type Options = Omit<TranslateOptions, 'files'> & { readonly files?: Readonly<Record<string, string>> };

function fateOf({ upstream, response, file, outcome }: Explanation): string {
  if (outcome === 'forward') return [upstream?.pool, upstream?.target].filter(Boolean).join(' ');
  if (outcome === 'block' || outcome === 'close') return outcome;
  return [response?.status, file ?? response?.headers.location ?? response?.body].filter(Boolean).join(' ');
}

export function nginx(content: string, options: Options = {}): Site {
  const files = memoryFiles(options.files ?? {});
  const compilation = compile([{ file: 'nginx.conf', content }], { from: 'nginx', ...options, files });
  const ask: Site['ask'] = (url, more) => explain(compilation, { url: url.replace(/^\//, 'http://a.test/'), ...more });
  return {
    ...compilation,
    ask,
    fate: (url, more) => fateOf(ask(url, more)),
    line: (text) => compilation.report.directives.find((directive) => directive.text.includes(text)),
    notices: (code) => compilation.report.notices.filter((one) => one.code === code).map(({ message }) => message),
  };
}

/** One server on port 80. `proxy_pass http://x` reaches a pool called `x-80`. */
export const server = (body: string, options: Options & { readonly http?: string } = {}): Site =>
  nginx(`${options.http ?? ''}\nserver { listen 80;\n${body}\n}`, options);
