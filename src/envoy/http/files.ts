import type { FeatureFactory } from './context.js';

export const files: FeatureFactory = () => ({});
