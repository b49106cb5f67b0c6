/** Lexers and parsers are slow to build, so each is built when it is first needed. */
export function lazy<T>(build: () => T): () => T {
  let built: T | undefined;
  return () => (built ??= build());
}
