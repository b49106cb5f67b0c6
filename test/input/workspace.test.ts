import { describe, expect, it } from 'vitest';
import { memoryFiles } from '../../src/input/files.js';
import { LIMITS } from '../../src/input/limits.js';
import { Workspace, type Whereabouts } from '../../src/input/workspace.js';

function workspace(paths: string[], home = 'copy', whereabouts: Whereabouts = {}): Workspace {
  return new Workspace(memoryFiles(Object.fromEntries(paths.map((path) => [path, 'text']))), home, whereabouts);
}

describe('finding a file', () => {
  const everywhere = [
    'copy/snippets/a.conf',
    'root/etc/nginx/snippets/a.conf',
    '/etc/nginx/snippets/a.conf',
    'b/a.conf',
  ];
  const named = '/etc/nginx/snippets/a.conf';

  it('prefers a mapped path, then the copied folder, then the root, then this machine', () => {
    const mapPaths = { '/etc': 'elsewhere', '/etc/nginx/snippets': 'b' };
    expect(workspace(everywhere, 'copy', { root: 'root', mapPaths }).open(named)?.file).toBe('b/a.conf');
    expect(workspace(everywhere, 'copy', { root: 'root' }).open(named)?.file).toBe('copy/snippets/a.conf');
    expect(workspace(everywhere, 'other', { root: 'root' }).open(named)?.file).toBe('root/etc/nginx/snippets/a.conf');
    expect(workspace(everywhere, 'other').open(named)?.file).toBe(named);
  });

  it("does not fall back from a root to this machine's files", () => {
    expect(workspace([named], 'copy', { root: 'root' }).open(named)).toBeUndefined();
  });

  it.each([
    ['/etc/nginx/a.conf', 'copy/a.conf'],
    ['/usr/local/openresty/nginx/conf/a.conf', 'copy/a.conf'],
    ['/srv/site/snippets/a.conf', 'copy/snippets/a.conf'],
    ['/srv/site/a.conf', undefined],
  ])('finds %s at %s', (path, found) => {
    expect(workspace(['copy/a.conf', 'copy/snippets/a.conf']).open(path)?.file).toBe(found);
  });

  it("looks above a site file's folder", () => {
    expect(workspace(everywhere, 'copy/sites-enabled').open('snippets/a.conf')?.file).toBe('copy/snippets/a.conf');
  });

  it('counts a file each time it is opened', () => {
    const files = workspace(['copy/a']);
    const openOften = (): void => {
      for (let count = 0; count <= LIMITS.includes; count++) files.open('a', { file: 'main', line: 3 });
    };
    expect(openOften).toThrow('main:3: files are included more than 100,000 times');
  });
});

describe('globs', () => {
  const files = workspace(
    ['b.conf', 'B.conf', 'a.conf', '.a.conf', 'a.bak', 'x.conf/in'].map((name) => `copy/d/${name}`),
  );

  it.each([
    ['/etc/nginx/d/*.conf', ['/etc/nginx/d/B.conf', '/etc/nginx/d/a.conf', '/etc/nginx/d/b.conf']],
    ['d/[!a-z].con?', ['d/B.conf']],
    ['*/*/i*', ['d/x.conf/in']],
    ['d/.*', ['d/.a.conf']],
    ['d/{a,b}.*', []],
  ])('expands %s', (pattern, names) => {
    expect(files.glob(pattern)).toEqual({ names, folderExists: true });
  });

  it('tells a missing folder from an empty one', () => {
    expect(files.glob('/etc/nginx/none/*')).toEqual({ names: [], folderExists: false });
  });
});
