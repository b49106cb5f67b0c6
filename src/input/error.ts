export interface Position {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** `invalid` is any other fault of the input or the options. More codes may be added. */
export type InputErrorCode = 'invalid' | 'limit' | 'template' | 'not-a-configuration';

/** Input that cannot be read, or bad usage. The command prints it and exits with 2. */
export class InputError extends Error {
  override readonly name = 'InputError';
  readonly position?: Position;
  /** The offending line with a caret under it, ready to print. Secrets in it are masked. */
  excerpt?: string;

  constructor(
    readonly reason: string,
    position?: Position,
    readonly code: InputErrorCode = 'invalid',
  ) {
    const place = [position?.file, position?.line, position?.column].filter((piece) => piece !== undefined).join(':');
    super(place ? `${place}: ${reason}` : reason);
    this.position = position && { file: position.file, line: position.line, column: position.column };
  }
}

/** For a terminal, which must not act on control characters that came from the input. */
export function renderError({ message, excerpt }: InputError): string {
  return `${message}\n${excerpt ? `${excerpt}\n` : ''}`.replace(/(?!\n)\p{Cc}/gu, '\uFFFD');
}
