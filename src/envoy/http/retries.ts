import type { FeatureFactory } from './context.js';

export const retries: FeatureFactory = () => ({});
