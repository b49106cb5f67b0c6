// Sample expressions: a fetch and its converters, as in `req.hdr(host),field(1,:),lower`.
import { createToken, EmbeddedActionsParser, Lexer } from 'chevrotain';
import { lazy } from '../lazy.js';
import { parse, tokenize } from './parsing.js';

export interface Call {
  readonly name: string;
  readonly args: readonly string[];
}

export interface SampleExpression {
  readonly fetch: Call;
  readonly converters: readonly Call[];
}

const Name = createToken({ name: 'Name', pattern: /[\w.+-]+/ });
const Comma = createToken({ name: 'Comma', pattern: /,/ });
const Open = createToken({ name: 'Open', pattern: /\(/, push_mode: 'args' });
const Close = createToken({ name: 'Close', pattern: /\)/, pop_mode: true });
// Arguments have quotes of their own, inside those of the word.
const Argument = createToken({
  name: 'Argument',
  pattern: /(?:"(?:[^"\\]|\\.)*"|'[^']*'|\\[\\'" rnt]|[^,)])+/,
  line_breaks: false,
});

class SampleParser extends EmbeddedActionsParser {
  readonly expression = this.RULE('expression', (): SampleExpression => {
    const fetch = this.SUBRULE(this.call);
    const converters: Call[] = [];
    this.MANY(() => {
      this.CONSUME(Comma);
      this.OPTION(() => void converters.push(this.SUBRULE2(this.call)));
    });
    return { fetch, converters };
  });

  private readonly call = this.RULE('call', (): Call => {
    const name = this.CONSUME(Name).image;
    const args: string[] = [];
    this.OPTION(() => {
      this.CONSUME(Open);
      this.OPTION2(() => void args.push(unquote(this.CONSUME(Argument).image)));
      this.MANY(() => {
        this.CONSUME(Comma);
        if (!args.length) args.push('');
        args.push(this.OPTION3(() => unquote(this.CONSUME2(Argument).image)) ?? '');
      });
      this.CONSUME(Close);
    });
    return { name, args };
  });

  constructor() {
    super([Name, Comma, Open, Close, Argument], { skipValidations: true });
    this.performSelfAnalysis();
  }
}

const CONTROLS: Readonly<Record<string, string>> = { r: '\r', n: '\n', t: '\t' };
const unescape = (text: string): string => text.replace(/\\([\\'" rnt])/g, (_, one: string) => CONTROLS[one] ?? one);

function unquote(image: string): string {
  return image.replace(
    /"((?:[^"\\]|\\.)*)"|'([^']*)'|\\./g,
    (whole, weak?: string, strong?: string) => strong ?? unescape(weak ?? whole),
  );
}

const lexer = lazy(
  () =>
    new Lexer(
      { defaultMode: 'calls', modes: { calls: [Name, Comma, Open], args: [Comma, Close, Argument] } },
      { positionTracking: 'onlyOffset' },
    ),
);
const parser = lazy(() => new SampleParser());

export function parseSample(text: string): SampleExpression {
  return parse(parser(), tokenize(lexer(), text), () => parser().expression());
}
