import type { FeatureFactory } from './context.js';

export const monitor: FeatureFactory = () => ({});
