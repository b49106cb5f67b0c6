// From the bytes that an editor saved to text with line feeds.
import { isUtf8 } from 'node:buffer';

export interface Decoded {
  readonly text: string;
  /** The numbers of the lines that were not UTF-8, and were read as Windows-1252. */
  readonly guessedLines: readonly number[];
}

/** Bytes 0x80 to 0x9f, where Windows-1252 differs from Latin-1. Some versions of Node's decoder get them wrong. */
const WINDOWS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export function decode(content: Uint8Array | string): Decoded {
  if (typeof content === 'string') return { text: plainLines(content), guessedLines: [] };
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  const wide = decodeWide(bytes);
  if (wide !== undefined || isUtf8(bytes)) return decode(wide ?? bytes.toString());

  // Line by line, since one old comment often stands in a file that is otherwise UTF-8.
  const guessedLines: number[] = [];
  const lines = plainLines(bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '')).split('\n');
  for (const [at, line] of lines.entries()) {
    if (!/[\x80-\xff]/.test(line)) continue;
    const raw = Buffer.from(line, 'latin1');
    if (!isUtf8(raw)) guessedLines.push(at + 1);
    lines[at] = isUtf8(raw) ? raw.toString() : line.replace(/[\x80-\x9f]/g, (c) => WINDOWS[c.charCodeAt(0) - 128] ?? c);
  }
  return { text: lines.join('\n'), guessedLines };
}

/** Files that were joined keep a byte-order mark each, and DOS ended a file with Ctrl-Z. */
function plainLines(text: string): string {
  const plain = text.includes('\r') ? text.replace(/\r\r?\n|\r/g, '\n') : text;
  const unmarked = plain.includes('\uFEFF') ? plain.replace(/^\uFEFF+/gm, '') : plain;
  return unmarked.endsWith('\x1a') ? unmarked.slice(0, -1) : unmarked;
}

/** UTF-16 and UTF-32. Without a mark, the zero bytes of a first character that is ASCII tell. */
function decodeWide(bytes: Buffer): string | undefined {
  const head = bytes.subarray(0, 4).toString('hex');
  if (bytes.length % 4 === 0 && /^(fffe0000|0000feff|(?!00)..000000|000000(?!00)..)/.test(head))
    return decodeUtf32(head.startsWith('0000') ? Buffer.from(bytes).swap32() : bytes);
  if (/^(fffe|((?!00)..00){2})/.test(head)) return new TextDecoder('utf-16le').decode(bytes);
  if (/^(feff|(00(?!00)..){2})/.test(head) && bytes.length % 2 === 0)
    return Buffer.from(bytes).swap16().toString('utf16le');
  return undefined;
}

function decodeUtf32(bytes: Buffer): string | undefined {
  const codes = Array.from({ length: bytes.length / 4 }, (_, at) => bytes.readUInt32LE(at * 4));
  return codes.every((code) => code <= 0x10ffff) ? codes.map((code) => String.fromCodePoint(code)).join('') : undefined;
}
