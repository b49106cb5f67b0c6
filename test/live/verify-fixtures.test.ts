import { existsSync, readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runVerify } from './verify-command.js';

const ENTRIES = ['haproxy.cfg', 'nginx.conf'];
const fixtures = readdirSync('fixtures').flatMap((folder) =>
  ENTRIES.map((name) => `fixtures/${folder}/${name}`).filter((file) => existsSync(file)),
);

/** The installed proxy may be too old or too new for a fixture, and some fixtures are wrong on purpose. */
const NOT_ACCEPTED = /(haproxy|nginx) rejects the configuration|has no value; give it one|listens on nothing/;

describe('verify on the fixtures', () => {
  const ran: string[] = [];

  it.each(fixtures)('finds nothing unexpected in %s', async (file) => {
    const { status, result, stdout, stderr } = await runVerify([file]);
    if (!result) return expect(stderr).toMatch(NOT_ACCEPTED);
    ran.push(file);
    expect(status, stdout).toBe(0);
    expect(result.probes).toBeGreaterThan(0);
  });

  it('ran on most of them', () => {
    expect(ran.length).toBeGreaterThan(0.6 * fixtures.length);
  });
});
