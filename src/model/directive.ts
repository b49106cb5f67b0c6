/** One directive of the source. Nodes of the model point at these, and the report has one verdict for each. */
export interface Directive {
  /** Opens from the working folder. */
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The keyword, with the words that pick its meaning: `proxy_pass`, `http-request deny`, `option httpchk`. */
  readonly name: string;
  /** The directive on one line, with its secrets masked. Reports and comments show this and never the file's text. */
  readonly text: string;
}

/** The directives that a node came from. The first is the one that a comment or a message names. */
export type Origins = readonly Directive[];
