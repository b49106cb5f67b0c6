// The HTML reports in Chromium, from $CHROMIUM or the PATH.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { renderReport } from '../../src/report/render.js';
import { folderWith, haproxy } from '../project/folder.js';
import { MARKUP, PASSWORD, sample } from '../report/sample.js';

let browser: Browser;

beforeAll(async () => {
  const executablePath = process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({ executablePath });
});
afterAll(() => browser.close());

/** Offline, and failing on any error or request for another file. */
async function open(path: string, colorScheme: 'light' | 'dark' = 'light'): Promise<Page> {
  const page = await browser.newPage({ offline: true, colorScheme });
  const faults: string[] = [];
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (message) => faults.push(message.text()));
  page.on('request', (request) => request.isNavigationRequest() || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(pathToFileURL(path).href);
  return page;
}

const openSample = (scheme?: 'light' | 'dark'): Promise<Page> =>
  open(join(folderWith({ 'report.html': renderReport('html', sample()) }).path, 'report.html'), scheme);
const texts = (page: Page, selector: string): Promise<string[]> =>
  page.locator(`${selector}:visible`).allTextContents();
const selected = async (page: Page): Promise<string | undefined> => (await texts(page, '[aria-selected=true]'))[0];

test('a click on either side shows the counterpart', async () => {
  const page = await openSample();
  await page.click('#source >> text=use_backend app');
  expect(await texts(page, '.linked')).toEqual(['      - name: app']);
  expect(await page.textContent('#detail')).toContain('In the output: route app.');
  await page.click('#source >> text=timeout client');
  expect(await texts(page, '.linked')).toHaveLength(3);
  await page.click('#output [data-n="6"]');
  expect(await selected(page)).toBe('backend app');
  await page.click('#findings a >> nth=0');
  await expect.poll(() => selected(page)).toBe('http-request lua.gate');
});

test('filters and searches', async () => {
  const page = await openSample();
  for (const kind of ['mapped', 'not-needed', 'approximated', 'waived', 'unmapped'])
    await page.uncheck(`[value=${kind}]`);
  expect(await texts(page, '#source [data-n]')).toEqual(['http-request lua.gate']);
  await page.keyboard.press('Escape');
  await page.fill('#search', 'is CACHED');
  expect(await texts(page, '#source [data-n]')).toEqual(['cache-use one', 'cache-use two']);
  expect(await texts(page, 'article')).toHaveLength(1);
});

test('works by keyboard', async () => {
  const page = await openSample();
  const after = async (...keys: string[]): Promise<string | undefined> => {
    for (const key of keys) await page.keyboard.press(key);
    return selected(page);
  };
  expect(await after('ArrowDown', 'j')).toBe('timeout client 30s');
  expect(await after('n', 'n')).toBe('cache-use one');
  expect(await after('p')).toBe('http-request lua.gate');
  expect(await after('/', 'n', 'b', 't', 'Enter')).toBe('nbthread 4');
});

test('markup from the source is shown and not run, and no secret is shown', async () => {
  const page = await openSample();
  await page.click('#source .approximated');
  for (const part of ['#source', '#output', '#findings', '#detail'])
    expect(await page.textContent(part)).toContain(MARKUP);
  expect(await page.evaluate('[window.ran, document.images.length]')).toEqual([undefined, 0]);
  expect(await page.content()).not.toContain(PASSWORD);
});

test.each([
  ['light', 'rgb(255, 255, 255)'],
  ['dark', 'rgb(20, 23, 28)'],
] as const)('follows a %s scheme, with a colour for each verdict', async (scheme, paper) => {
  const page = await openSample(scheme);
  expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).toBe(paper);
  const tones = await page.evaluate<string[]>(
    '[...document.querySelectorAll("#source [role=option]")].map((row) => getComputedStyle(row).boxShadow)',
  );
  expect(new Set(tones).size).toBe(6);
});

test("a fleet's page filters by directive and leads to each report", async () => {
  const folder = folderWith({
    'in/<i> #1.cfg': haproxy('  http-request lua.gate if { path /a }'),
    'in/plain.cfg': haproxy(),
  });
  folder.run('batch in -o out');
  const page = await open(join(folder.path, 'out/index.html'));
  expect(await texts(page, '[data-status]')).toHaveLength(2);
  await page.click('button >> text=http-request lua.gate');
  expect(await texts(page, '[data-status] td:first-child')).toEqual(['<i> #1.cfg']);
  await page.click('[data-status]:visible a >> nth=0');
  await page.click('#source >> text=server one');
  expect((await texts(page, '.linked')).join('\n')).toContain('9001');
});
