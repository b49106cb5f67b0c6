export interface Position {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** Input that cannot be read, or bad usage. The command prints it and exits with 2. */
export class InputError extends Error {
  override readonly name = 'InputError';
  readonly position?: Position;

  constructor(
    readonly reason: string,
    position?: Position,
    /** The offending line, to be shown above a caret. */
    readonly excerpt?: string,
  ) {
    const place = [position?.file, position?.line, position?.column].filter((piece) => piece !== undefined).join(':');
    super(place ? `${place}: ${reason}` : reason);
    this.position = position && { file: position.file, line: position.line, column: position.column };
  }
}
