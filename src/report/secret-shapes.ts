// Recognises passwords, tokens and keys by how they look and where they stand, in either source and in Envoy's YAML.
// It works on text, since comments and lines that no front end understands hold secrets too.

export const MASKED = '***';

const NAME =
  /passw(?:or)?d|passphrase|(?:bind|[-_])pass$|[-_]pwd$|secret|token(?!s|_bucket)|api[-_]?key|(?<!cache|public|descriptor|runtime|object|factory|hash)[-_]key$|authorization|(?<!(?:allow|cors)[-_])credential|signature|^(?:http_)?x[-_]auth$/i;

/** Whether a header, parameter or variable of this name holds a secret. */
export const isSecretName = (name: string): boolean => NAME.test(name) && !/[-_](?:file|path|dir|url)$/i.test(name);

/** Most lines have none of these, and need no closer look. */
export const MAY_HOLD_SECRET =
  /(?<!proxy_)pass|pwd|secret|token|key|auth|credential|signature|secure_link|hmac|cookie|basic|bearer|@|\$\w+\$|\{[A-Z]+\}|eyJ|AKIA|gh\w_|xox\w-|k_live_/i;

/** A quote may be left open: the line is then shown in a syntax error. */
const VALUE = String.raw`"(?:\\.|[^"\\])*(?:"|$)|'[^']*(?:'|$)|(?:\\.|[^\s;"'\\])+`;
const WORD = String.raw`[\w.-]{1,80}`;
const VARIABLE = /\$\{[^}$]*\}|\$\w+|%(?:\{[^}%]*\})?\[[^\]%]*\]|%[A-Z_]+(?:\([^)%]*\))?%|\{\{[^{}]*\}\}/;
export const TRIVIAL = /^(?:[\W_]*|[01]|on|off|true|false|yes|no|none|null|basic|bearer)$/i;

/**
 * Each has a group `value`, and is a secret only if its group `name`, where it has one, is the name of one. A `literal`
 * is taken as it stands, a `template` may have variables between its secret parts, and a `list` is several templates.
 */
const SHAPES: readonly (readonly ['literal' | 'template' | 'list', string, string?])[] = [
  ['literal', String.raw`\bsta\w{1,3}\s+auth\s+[^\s:]*:(?<value>(?<="[^\s"]*:)[^"]*|${VALUE})`],
  ['literal', String.raw`\buser\s+\S+\s+(?:groups\s+\S+\s+)?(?:insecure-)?password\s+(?<value>${VALUE})`],
  ['literal', String.raw`\b(?:password|passphrase|secret|token)\s+(?:is|was)\s+(?<value>\S*[^\sa-z.,]\S*)`],
  ['literal', String.raw`\bAUTH(?:\\? )+(?:\w+\\? )?(?<value>[^\s\\"']+)(?=\\r)`],
  ['literal', String.raw`://[^\s/:@]*:(?<value>[^\s/]+)@`],
  ['literal', String.raw`://(?<value>[\w.~%-]+)@`],
  [
    'literal',
    String.raw`\b(?:Basic|Bearer)\\? +(?!realm|error=|HTTP\b|[A-Za-z][a-z]*\b(?![=.+/-]\S|=))(?<value>[\w+/=.~-]{4,})`,
    '',
  ],
  ['literal', String.raw`(?<value>\$(?:[156y]|2[abxy]?|apr1|argon2i?d?)\$(?=[\w./=,]{2,}\$)[\w./$=,+]{8,})`, ''],
  ['literal', String.raw`\{(?:S?SHA|PLAIN)\}(?<value>[^\s"'\\]+)`, ''],
  [
    'literal',
    String.raw`\b(?<value>eyJ[\w-]{8,}\.[\w-]+\.[\w-]*|AKIA[A-Z0-9]{16}|(?:gh[opsu]_|xox[abpr]-|[sr]k_live_)[\w-]{12,})`,
    '',
  ],
  [
    'template',
    String.raw`(?:^[\s#]*|[;{]\s*)(?:dynamic-cookie-key|secure_link_md5|set_hmac_\w+\s+\S+|\w{1,40}[-_](?:passw(?:or)?d|secret|token|(?:api|jwt|session|access|license)_?key))\s+(?<value>${VALUE})`,
  ],
  [
    'template',
    String.raw`(?:(?:set|add)[-_]header|\bhdr|_param|_env(?:_var)?|(?:^[\s#]*|[;{]\s*)set|setenv)\s+["'$]?(?<name>${WORD})["']?\s+(?<value>${VALUE})`,
  ],
  [
    'template',
    String.raw`(?:set|add)[-_]header\s+["']?Cookie["']?\s+["']?[\w.-]*(?:sess|auth|sid)[\w.-]*=(?<value>[^\s;"']+)`,
  ],
  ['template', String.raw`(?<![\w$-])(?<name>\w{1,80})\s+=\s*(?<value>"[^"]*"|'[^']*')`],
  ['literal', String.raw`:auth\((?<value>"[^"]*"|'[^']*')\)`],
  ['template', String.raw`replace-(?:header|value)\s+(?<name>${WORD})\s+\S+\s+(?<value>${VALUE})`],
  ['template', String.raw`set-var(?:-fmt)?\((?<name>${WORD})\)\s+str\((?<value>[^()]*)\)`],
  ['template', String.raw`\$(?<name>\w{1,80})\s+(?:!?=|!?~\*?)\s*(?<value>"(?:\\.|[^"\\])*"|'[^']*'|[^\s)]+)`],
  [
    'template',
    String.raw`(?<![\w.$/-])(?=[\w.-]{0,80}(?:pass|pwd|secret|token|key|auth|credential|signature))(?<name>${WORD})\\?["']?(?:=|:\\? |:(?=\\?["']))\s*\\?(?<value>"[^"]*"|'[^']*'|(?:Basic|Bearer)\\? \S+|[^\s;&,"'{}]+)`,
  ],
  [
    'list',
    String.raw`\b(?:\w{0,8}hdr|cook|urlp|url_param|(?<!set-)var)\w{0,8}\((?<name>${WORD})(?:,[^()]*)?\)\S{0,200}(?<value>(?:[ \t]+(?![}#])(?:${VALUE}))+)`,
  ],
];

export interface Sighting {
  readonly at: number;
  readonly secret: string;
}

const PATTERNS = SHAPES.map(([kind, source, flags = 'i']) => ({ kind, pattern: new RegExp(source, `dg${flags}`) }));

export function secretsIn(line: string): Sighting[] {
  if (!MAY_HOLD_SECRET.test(line)) return [];
  return PATTERNS.flatMap(({ kind, pattern }) =>
    [...line.matchAll(pattern)].flatMap(({ groups: { name, value = '' } = {}, indices }) => {
      if (name !== undefined && !isSecretName(name)) return [];
      const start = indices?.groups?.value?.[0] ?? 0;
      const found = kind === 'list' ? comparedWith(value) : kind === 'template' ? fixedParts(value) : whole(value);
      return [...new Set(found)].flatMap((secret) =>
        offsetsOf(secret, value).map((at) => ({ at: start + at, secret })),
      );
    }),
  );
}

function offsetsOf(part: string, text: string): number[] {
  const offsets: number[] = [];
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + part.length)) offsets.push(at);
  return offsets;
}

const unquote = (value: string): string => value.replace(/^(["'])(.*?)\1?$/, '$2');

function whole(value: string): string[] {
  const secret = unquote(value);
  return !secret || secret.includes(MASKED) || /^\$(?:\{[^}]*\}|[A-Z_]+|[a-z]+_\w+)$/.test(secret) ? [] : [secret];
}

/** The parts of a value that are written out, without the scheme of an Authorization header or a regex's anchors. */
export function fixedParts(value: string): string[] {
  const text = unquote(value).replace(/^~?\*?\^?(?:(?:Basic|Bearer|Token)\\? +)?|\\$|\$$/gi, '');
  const parts = text.split(VARIABLE).map((part) => part.trim());
  return parts.filter(
    (part) => !TRIVIAL.test(part) && !part.includes(MASKED) && (parts.length === 1 || part.length > 3),
  );
}

/** The patterns of an ACL, without its flags. */
function comparedWith(rest: string): string[] {
  if (/\s-m\s+(?:found|len|int|bool)\b|^\s*(?:eq|ge|gt|le|lt|if|unless|table)\s/.test(rest)) return [];
  const words = rest.replace(/\s(?:-[fmu]\s+\S+|-[inM-](?=\s))/g, '').match(new RegExp(VALUE, 'g')) ?? [];
  return words.flatMap(fixedParts);
}

/** Masks what its shape gives away. For text that belongs to a translation, `secretMask` knows more. */
export function maskShapes(text: string): string {
  return text.replace(/.+/g, (line) => {
    let [masked, done] = ['', 0];
    for (const { at, secret } of secretsIn(line).sort((a, b) => a.at - b.at)) {
      if (at >= done) masked += line.slice(done, at) + MASKED;
      done = Math.max(done, at + secret.length);
    }
    return masked + line.slice(done);
  });
}
