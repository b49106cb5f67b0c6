import { duration, extension, typed } from '../resources.js';
import { configureFilter, type FeatureFactory } from './context.js';
import { stepsOf, withoutConditional } from './survey.js';

const NAME = 'delay';
const FAULT = 'filters.http.fault.v3.HTTPFault';

export const delay: FeatureFactory = ({ filters }) => ({
  rules: (rules) => withoutConditional(rules, 'delay'),

  route(route, rule) {
    const ms = stepsOf(rule, 'delay').reduce((sum, step) => sum + step.ms, 0);
    if (ms <= 0) return true;
    filters.use('delay', NAME, () => extension(NAME, FAULT));
    configureFilter(
      route,
      NAME,
      typed(FAULT, { delay: { fixed_delay: duration(ms), percentage: { numerator: 100 } } }),
    );
    return true;
  },
});
