import { expect, it } from 'vitest';
import { InputError, memoryFiles, translate } from '../src/index.js';
import { HOSTILE, type Hostile } from './hostile-inputs.js';

function attempt({ files }: Hostile): ReturnType<typeof translate> {
  const contents = files();
  return translate([{ file: 'main', content: contents.main ?? '' }], { files: memoryFiles(contents), format: 'json' });
}

it.each(HOSTILE.filter(({ refusal }) => refusal))('refuses $name', (hostile) => {
  const refusal = {
    name: InputError.name,
    reason: expect.stringContaining(hostile.refusal ?? ''),
    position: expect.objectContaining({ file: expect.any(String) }),
  };
  expect(() => attempt(hostile)).toThrow(expect.objectContaining(refusal));
});

it.each(HOSTILE.filter(({ refusal }) => !refusal))('translates $name', (hostile) => {
  expect(JSON.parse(attempt(hostile).config).static_resources.listeners).toHaveLength(1);
});
