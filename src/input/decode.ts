export function decode(content: Uint8Array | string): string {
  const text = typeof content === 'string' ? content : new TextDecoder().decode(content);
  return text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
}
