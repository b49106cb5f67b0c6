import type { FeatureFactory } from './context.js';

export const ask: FeatureFactory = () => ({});
