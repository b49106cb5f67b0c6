// The model's conversions, on a text that has been compiled already.
import type { Conversion, PairValue } from '../../model/expression.js';
import { lowerAscii } from '../../model/text.js';
import { networkTable } from './matches.js';
import { bytePattern } from './patterns.js';
import { bytesWhere, type Subject } from './regex-tree.js';
import { regexGroup, regexSubstitution, regexTest } from './regex.js';
import { HANDLE, type Script } from './script.js';
import { call, constant, Inexpressible, join, lambda, method, name, quoted, type Code } from './syntax.js';

const ITEM = name('item');

export function convertIn(text: Code, conversion: Conversion, subject: Subject, script: Script): Code {
  switch (conversion.kind) {
    case 'lower':
    case 'upper':
      return method(text, conversion.kind);
    case 'length':
      return call('tostring', method(text, 'len'));
    case 'base64':
      return method(HANDLE, 'base64Escape', text);
    case 'urlDecode':
      return script.call('unescape', text);
    case 'urlEncode':
      return script.call('escape', text, quoted('[^%w_.~-]'));
    case 'escapePath':
      return script.call('escape', text, quoted('[^!$&-;=@-Z%[%]_a-z~]'));
    case 'dropPrefix':
      return method(text, 'sub', constant(conversion.length + 1));
    case 'field':
      return script.call(
        'nth',
        split(text, conversion.delimiters, conversion.skipEmpty, script),
        constant(conversion.index),
      );
    case 'item':
      return script.call('nth', script.call('items', text), constant(conversion.index));
    case 'substitute':
      return regexSubstitution(text, conversion, subject, script);
    case 'rewriteItems': {
      const { regex, template } = conversion;
      const pieces = template.map((piece) =>
        typeof piece === 'string' ? quoted(piece) : regexGroup(ITEM, regex, piece, subject, script),
      );
      const changed = join('and', [
        regexTest(ITEM, regex, subject, script),
        pieces.length ? join('..', pieces) : quoted(''),
      ]);
      return script.call('each_item', text, lambda(ITEM.text, join('or', [changed, ITEM])));
    }
    case 'lastAddress':
      return script.call('last_address', text, networkTable(conversion.skipped, script));
  }
}

function split(text: Code, delimiters: string, skipEmpty: boolean, script: Script): Code {
  if (!/^[\t -~]+$/.test(delimiters)) throw new Inexpressible();
  const other = bytePattern(bytesWhere((byte) => !delimiters.includes(byte)));
  if (skipEmpty) return script.call('all_matches', text, quoted(`${other}+`));
  return script.call('all_matches', join('..', [text, quoted(delimiters.charAt(0))]), quoted(`(${other}*).`));
}

/** A list of every value that the pair has in the text. */
export function pairValuesIn(text: Code, pair: PairValue, script: Script): Code {
  const pieces = pair.separators.endsWith(' ')
    ? script.call('cookies', text, quoted(pair.separators.trim()))
    : split(text, pair.separators, true, script);
  if (!pair.ignoreCase) return script.call('values_of', quoted(pair.name), pieces);
  return script.call('values_of', quoted(lowerAscii(pair.name)), pieces, constant(true));
}
