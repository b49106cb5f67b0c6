import type { FeatureFactory } from './context.js';

export const failures: FeatureFactory = () => ({});
