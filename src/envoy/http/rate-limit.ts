import type { FeatureFactory } from './context.js';

export const rateLimit: FeatureFactory = () => ({});
