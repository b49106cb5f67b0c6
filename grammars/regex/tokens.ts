import { createToken, Lexer, type IMultiModeLexerDefinition, type ITokenConfig, type TokenType } from 'chevrotain';

const token = (name: string, pattern: RegExp, more?: Partial<ITokenConfig>): TokenType =>
  createToken({ name, pattern, line_breaks: false, ...more });

const Comment = token('Comment', /\(\?#[^)]*\)|\\E/, { group: Lexer.SKIPPED });
export const Quoted = token('Quoted', /\\Q[^]*?(?:\\E|(?![^]))/);
export const Escaped = token(
  'Escaped',
  /\\(?:x\{[\da-fA-F]+\}|x[\da-fA-F]{0,2}|o\{[0-7]+\}|0[0-7]{0,2}|[1-3][0-7]{2}|c[ -~]|[pPgk]\{[^}]{0,40}\}|[^])/,
);
export const Flags = token('Flags', /\(\?[a-zJU^-]*\)/);
export const Special = token('Special', /\((?:\*[A-Za-z:]|\?(?:[R&C+\d]|-\d|P[=>]))[^)]*\)/);
export const Open = token('Open', /\((?:\?(?:<?[=!]|[>|]|P?<\w+>|'\w+'|[a-zJU^-]*:|\([^()]*\)))?/);
export const Close = token('Close', /\)/);
export const Bar = token('Bar', /\|/);
export const Quantifier = token('Quantifier', /(?:[*+?]|\{\d+(?:,\d*)?\})[?+]?/);
/** A `]` that comes first is a member of the class. */
export const ClassOpen = token('ClassOpen', /\[\^?\]?/, { push_mode: 'class' });
export const ClassClose = token('ClassClose', /\]/, { pop_mode: true });
export const NamedClass = token('NamedClass', /\[:\^?[a-z]+:\]/);
export const Plain = token('Plain', /[^\\]/);

export const MODES: IMultiModeLexerDefinition = {
  defaultMode: 'pattern',
  modes: {
    pattern: [Comment, Quoted, Escaped, Flags, Special, Open, Close, Bar, Quantifier, ClassOpen, Plain],
    class: [Quoted, Escaped, NamedClass, ClassClose, Plain],
  },
};
