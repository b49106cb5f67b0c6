// The report's `minimumEnvoy` is a claim about real programs, so they check it for every fixture.
import { describe, expect, test } from 'vitest';
import { translateJob } from '../../src/project/job.js';
import { planFleet } from '../../src/project/plan.js';
import { validate } from '../../src/verify/validate.js';

const plan = planFleet('fixtures', {});

function oldestEnvoy(): string {
  if (!process.env.ENVOY_OLDEST) throw new Error('$ENVOY_OLDEST must name Envoy 1.36; .ci/install-tools installs it');
  return process.env.ENVOY_OLDEST;
}

describe.each([true, false])('with lua: %s', (lua) => {
  test.each(plan.jobs)('$name loads where the report says that it does', async (job) => {
    const { bootstrap, report } = translateJob({ ...job, settings: { ...job.settings, lua } }, plan).compilation;
    const [newest, oldest] = await Promise.all([validate(bootstrap), validate(bootstrap, oldestEnvoy())]);
    expect(newest.complaint).toBeUndefined();
    expect(newest.deprecations).toEqual([]);
    expect(oldest.complaint === undefined, oldest.complaint).toBe(report.minimumEnvoy === '1.36');
    if (!lua) expect(JSON.stringify(bootstrap)).not.toContain('filters.http.lua');
  });
});
