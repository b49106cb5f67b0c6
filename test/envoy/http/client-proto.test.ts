import { expect, test } from 'vitest';
import { translate } from '../../../src/index.js';

const site = (guard) => `server {
  location = /check { internal; proxy_pass http://127.0.0.1:9002; }
  location / { ${guard} proxy_set_header X-Forwarded-Proto $scheme; proxy_pass http://127.0.0.1:9001; }
}`;

test("the client's X-Forwarded-Proto is kept for a checker, though every route replaces it", () => {
  expect(translate(site('')).config).not.toContain('keep_client_proto');
  expect(translate(site('auth_request /check;')).config).toContain('keep_client_proto');
});
