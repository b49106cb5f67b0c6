// Reads a YAML file that people write, and holds it to its published JSON Schema. A general validator would take longer
// to start than a translation takes, and could not say on which line a mistake is.
import { readFileSync } from 'node:fs';
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Document } from 'yaml';
import { decode } from '../input/decode.js';
import { InputError } from '../input/error.js';
import { suggest } from '../input/spelling.js';

/** The keywords that our schemas use. */
export interface Schema {
  readonly $ref?: string;
  readonly definitions?: Readonly<Record<string, Schema>>;
  readonly anyOf?: readonly Schema[];
  readonly type?: string | readonly string[];
  readonly enum?: readonly unknown[];
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: boolean | Schema;
  readonly required?: readonly string[];
  readonly items?: Schema;
  readonly minItems?: number;
  readonly minLength?: number;
  readonly minProperties?: number;
  readonly minimum?: number;
  readonly maximum?: number;
}

export interface Loaded<Content> {
  readonly content: Content;
  lineOf(path: readonly (string | number)[]): number;
}

interface Context {
  readonly document: Document;
  readonly root: Schema;
  fail(node: unknown, reason: string): never;
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  object: 'a mapping',
  array: 'a list',
  string: 'text',
  number: 'a number',
  integer: 'a whole number',
  boolean: 'true or false',
  null: 'null',
};

/** `file` is what errors call it. */
export function readDocument<Content>(path: string, file: string, root: Schema): Loaded<Content> {
  const lineCounter = new LineCounter();
  const document = parseDocument(readText(path, file), { lineCounter, prettyErrors: false });
  const offsetOf = (node: unknown): number => (isNode(node) && node.range?.[0]) || 0;
  const errorAt = (offset: number, reason: string): InputError => {
    const { line, col } = lineCounter.linePos(offset);
    return new InputError(reason, { file, line, column: col });
  };
  const [broken] = document.errors;
  if (broken) throw errorAt(broken.pos[0], broken.message);
  const fail = (node: unknown, reason: string): never => {
    throw errorAt(offsetOf(node), reason);
  };
  const version = isMap(document.contents) ? document.get('version') : undefined;
  if (typeof version === 'number' && version > 1)
    fail(document.get('version', true), `version ${version} needs a newer envoy-migrate; this one reads version 1`);
  return {
    content: read(document.contents, root, 'the file', { document, root, fail }) as Content,
    lineOf: (steps) => lineCounter.linePos(offsetOf(document.getIn(steps, true))).line,
  };
}

function readText(path: string, file: string): string {
  try {
    return decode(readFileSync(path)).text;
  } catch {
    throw new InputError('no such file, or it cannot be read', { file });
  }
}

function typesOf(node: unknown): string[] {
  if (isMap(node) || isSeq(node)) return [isMap(node) ? 'object' : 'array'];
  const value = isScalar(node) ? node.value : null;
  return value === null ? ['null'] : Number.isInteger(value) ? ['integer', 'number'] : [typeof value];
}

/** The schemas of which a value must meet one. They differ in their types. */
function choicesOf(schema: Schema, root: Schema): Schema[] {
  const target = schema.$ref && root.definitions?.[schema.$ref.replace('#/definitions/', '')];
  return target ? choicesOf(target, root) : (schema.anyOf?.flatMap((one) => choicesOf(one, root)) ?? [schema]);
}

function read(written: unknown, given: Schema, name: string, context: Context): unknown {
  const node = isAlias(written) ? written.resolve(context.document) : written;
  const choices = choicesOf(given, context.root);
  const allowed = ({ type = [] }: Schema): string[] => [type].flat();
  const schema = choices.find((one) => one.enum ?? allowed(one).some((type) => typesOf(node).includes(type)));
  if (!schema)
    return context.fail(
      written,
      `${name} must be ${choices
        .flatMap(allowed)
        .map((type) => TYPE_NAMES[type])
        .join(' or ')}`,
    );
  const value = isScalar(node) ? node.value : null;
  if (schema.enum && !schema.enum.includes(value)) context.fail(written, `${name} must be ${schema.enum.join(' or ')}`);
  const size = isMap(node) || isSeq(node) ? node.items.length : String(value).length;
  if (size < (schema.minItems ?? schema.minProperties ?? schema.minLength ?? 0))
    context.fail(written, `${name} must not be empty`);
  if (isSeq(node)) return node.items.map((item) => read(item, schema.items ?? {}, `an item of ${name}`, context));
  if (isMap(node)) return readMapping(node.items, written, schema, name, context);
  if (typeof value === 'number' && (value < (schema.minimum ?? value) || value > (schema.maximum ?? value)))
    context.fail(written, `${name} must be from ${schema.minimum} to ${schema.maximum}`);
  // Where text would do as well, `1.10` and `007` are meant as they are written.
  return isScalar(node) && value !== null && allowed(schema).includes('string') ? (node.source ?? value) : value;
}

function readMapping(
  pairs: readonly { readonly key: unknown; readonly value: unknown }[],
  node: unknown,
  { properties = {}, additionalProperties, required = [] }: Schema,
  name: string,
  context: Context,
): object {
  const entries = pairs.map(({ key, value }): [string, unknown] => {
    const word = String(key);
    const schema = Object.hasOwn(properties, word) ? properties[word] : additionalProperties;
    if (typeof schema === 'object') return [word, read(value, schema, `"${word}"`, context)];
    const meant = suggest(word, Object.keys(properties));
    const help = meant ? `did you mean "${meant}"?` : `the keys here are ${Object.keys(properties).join(', ')}`;
    return context.fail(key, `unknown key "${word}"; ${help}`);
  });
  const missing = required.find((key) => !entries.some(([word]) => word === key));
  if (missing) context.fail(node, `${name} needs the key "${missing}"`);
  return Object.fromEntries(entries);
}
