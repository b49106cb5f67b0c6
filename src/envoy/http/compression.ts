import type { FeatureFactory } from './context.js';

export const compression: FeatureFactory = () => ({});
