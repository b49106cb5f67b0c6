// Log formats, which also spell header values, redirect targets and computed names.
import { createToken, EmbeddedActionsParser, Lexer } from 'chevrotain';
import { lazy } from '../lazy.js';
import { parse, tokenize } from './parsing.js';
import { parseSample, type SampleExpression } from './sample.js';

/** `flags` are as written, such as `+Q` and `-E`. */
export type FormatPiece =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'alias'; readonly name: string; readonly flags: readonly string[] }
  | { readonly kind: 'sample'; readonly expression: SampleExpression; readonly flags: readonly string[] };

const Text = createToken({ name: 'Text', pattern: /[^%]+|%%/, line_breaks: false });
const Percent = createToken({ name: 'Percent', pattern: /%(?:\([^)]*\))?/, push_mode: 'item', line_breaks: false });
const Flags = createToken({ name: 'Flags', pattern: /\{[^}]*\}/, line_breaks: false });
const Alias = createToken({ name: 'Alias', pattern: /[A-Za-z][A-Za-z0-9]*/, pop_mode: true });
const Sample = createToken({
  name: 'Sample',
  // A bracket among the arguments does not end the expression.
  pattern: /\[(?:[^\](]|\((?:"[^"]*"|'[^']*'|[^)"'])*\))*\]/,
  pop_mode: true,
  line_breaks: false,
});

class FormatParser extends EmbeddedActionsParser {
  readonly format = this.RULE('format', (): FormatPiece[] => {
    const pieces: FormatPiece[] = [];
    this.MANY(() => {
      const piece = this.OR<FormatPiece>([
        { ALT: () => ({ kind: 'text', text: this.CONSUME(Text).image.replace('%%', '%') }) },
        { ALT: () => this.SUBRULE(this.item) },
      ]);
      pieces.push(piece);
    });
    return pieces;
  });

  private readonly item = this.RULE('item', (): FormatPiece => {
    this.CONSUME(Percent);
    const written = this.OPTION(() => this.CONSUME(Flags).image);
    const flags = this.ACTION(() => written?.slice(1, -1).split(',') ?? []);
    return this.OR<FormatPiece>([
      { ALT: () => ({ kind: 'alias', name: this.CONSUME(Alias).image, flags }) },
      {
        ALT: () => {
          const { image } = this.CONSUME(Sample);
          return this.ACTION(() => ({ kind: 'sample', expression: parseSample(image.slice(1, -1)), flags }));
        },
      },
    ]);
  });

  constructor() {
    super([Text, Percent, Flags, Alias, Sample], { skipValidations: true });
    this.performSelfAnalysis();
  }
}

const lexer = lazy(
  () =>
    new Lexer(
      { defaultMode: 'text', modes: { text: [Text, Percent], item: [Flags, Alias, Sample] } },
      { positionTracking: 'onlyOffset' },
    ),
);
const parser = lazy(() => new FormatParser());

export function parseFormat(text: string): FormatPiece[] {
  if (!text.includes('%')) return [{ kind: 'text', text }];
  return parse(parser(), tokenize(lexer(), text), () => parser().format());
}
