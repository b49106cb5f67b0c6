// The inside of a word: both kinds of quotes, backslashes, and the variables that double quotes allow.
import { createToken, Lexer, type IToken } from 'chevrotain';
import { lazy } from '../lazy.js';
import { tokenize } from './parsing.js';

export type WordPiece =
  | { readonly kind: 'text'; readonly text: string }
  /** `split`: the value is cut into words at its spaces, as `${NAME[*]}` asks. */
  | { readonly kind: 'variable'; readonly name: string; readonly fallback?: string; readonly split: boolean };

const Escape = createToken({ name: 'Escape', pattern: /\\(?:[ #\\'"rnt]|x[0-9a-fA-F]{2})/ });
const Strong = createToken({ name: 'Strong', pattern: /'[^']*'/, line_breaks: false });
const Open = createToken({ name: 'Open', pattern: /"/, push_mode: 'weak' });
const Bare = createToken({ name: 'Bare', pattern: /[^"'\\]+|\\/, line_breaks: false });
const Close = createToken({ name: 'Close', pattern: /"/, pop_mode: true });
const Dollar = createToken({ name: 'Dollar', pattern: /\\\$/ });
const Variable = createToken({
  name: 'Variable',
  pattern: /\$(?:\.?[A-Za-z_]\w*|\{\.?[A-Za-z_]\w*(?:\[\*\])?(?:-[^}]*)?\})/,
  line_breaks: false,
});
const Quoted = createToken({ name: 'Quoted', pattern: /[^"\\$]+|[\\$]/, line_breaks: false });

const lexer = lazy(
  () =>
    new Lexer(
      {
        defaultMode: 'bare',
        modes: { bare: [Escape, Strong, Open, Bare], weak: [Close, Escape, Dollar, Variable, Quoted] },
      },
      { positionTracking: 'onlyOffset' },
    ),
);

const CONTROLS: Readonly<Record<string, string>> = { r: '\r', n: '\n', t: '\t' };

/** Takes a word of lines.ts, whose quotes are closed. */
export function parseWord(raw: string): WordPiece[] {
  if (!/["'\\]/.test(raw)) return [{ kind: 'text', text: raw }];
  return tokenize(lexer(), raw).map((token) =>
    token.tokenType === Variable ? variableOf(token.image) : { kind: 'text', text: textOf(token) },
  );
}

function textOf({ tokenType, image }: IToken): string {
  if (tokenType === Open || tokenType === Close) return '';
  if (tokenType === Strong) return image.slice(1, -1);
  if (tokenType !== Escape && tokenType !== Dollar) return image;
  const escaped = image.slice(1);
  return escaped.length > 1 ? String.fromCharCode(parseInt(escaped.slice(1), 16)) : (CONTROLS[escaped] ?? escaped);
}

function variableOf(image: string): WordPiece {
  const [, name = '', split, fallback] = /^\$\{?([.\w]+)(\[\*\])?(?:-(.*)\})?/.exec(image) ?? [];
  return { kind: 'variable', name, fallback, split: split !== undefined };
}
