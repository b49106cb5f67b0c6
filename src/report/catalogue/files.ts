import { approximated, difference, unmapped } from '../finding.js';

const WITH_LUA = 'Translate without --no-lua.';

export const FILES = {
  youngServer: () =>
    approximated(
      'young-file-server',
      'Envoy marks its file server as work in progress. It sends no ETag or Last-Modified and never 304, ignores If-Range, If-Match and a range from the end, answers 400 to a request with a body or a path that goes on below a file, and cannot send a file with "?" in its name.',
      'Where browsers should revalidate their copies, serve the files from an upstream.',
    ),
  postToFolder: () =>
    difference('post-to-folder', "Envoy's file server answers 405, not 403, to a POST for a folder without an index."),
  missingPage: () =>
    difference(
      'missing-page',
      'If the file of an error page is missing, the 404 has the headers that were meant for the page.',
    ),
  readAtStart: (file: string) =>
    approximated(
      'page-read-at-start',
      `Without Lua, Envoy reads ${file} once, when it starts, and does not start without it.`,
      'Put the file in place first, and restart Envoy after changing it.',
    ),
  pageByRedirect: (readsAnswer: boolean, losesChallenge: boolean) =>
    approximated(
      'page-by-redirect',
      'Envoy reaches this page by an internal redirect, which it marks as work in progress and logs as a second request. A request whose body has been used up comes as a GET, and an upgrade or one with a chunked body or more than 32 KiB gets the plain error.' +
        (readsAnswer ? " The headers of the checker's answer are empty by then." : '') +
        (losesChallenge ? " The page lacks the checker's WWW-Authenticate." : ''),
    ),
  pageType: () =>
    approximated(
      'page-type',
      'This page always has its default content type, whatever the extension of the request that failed.',
    ),
  pageHeaders: () =>
    approximated(
      'page-headers',
      'This page gets the added response headers of the place where the error arose, and not those of its own.',
    ),
  upstreamErrorsPass: () =>
    approximated(
      'upstream-errors-pass',
      "Without Lua, this page replaces Envoy's own errors only. The upstream's reach the client as they are.",
      WITH_LUA,
    ),
  pageLost: (lua: boolean) =>
    unmapped(
      'page-lost',
      `Envoy cannot make this error page${lua ? '' : ' without Lua'}, so the client gets the plain error.`,
      lua ? 'Make it a fixed file or text.' : WITH_LUA,
    ),
  cannotLook: () =>
    unmapped(
      'cannot-look-for-file',
      'Without Lua, Envoy cannot look for a file. It tries the first name only: a missing file answers 404 and a folder 403.',
      WITH_LUA,
    ),
  cannotName: (lua: boolean) =>
    unmapped(
      'cannot-name-file',
      `Envoy cannot work out which file to send${lua ? '' : ' without Lua'}, so these requests answer 503.`,
      lua ? 'Serve these files from an upstream.' : WITH_LUA,
    ),
};
