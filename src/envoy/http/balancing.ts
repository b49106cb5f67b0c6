import type { FeatureFactory } from './context.js';

export const balancing: FeatureFactory = () => ({});
