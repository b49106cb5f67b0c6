import { warning } from '../finding.js';

export const INPUT = {
  pasted: (found: string, readAs: string) =>
    warning(
      'pasted-characters',
      `The file has ${found}, first on this line, as text from a web page does. They are read as ${readAs}; the source proxy would not do that.`,
    ),
  guessedEncoding: () =>
    warning(
      'guessed-encoding',
      'This line is not UTF-8, and is read as Windows-1252 (Latin-1). Envoy will match and send its text in UTF-8, where the source proxy used the bytes of the file.',
    ),
  markerInQuotes: (marker: string) =>
    warning(
      'template-marker',
      `The "${marker}" in these quotes is taken as text. If the file is a template, render it and translate the result.`,
    ),
};
