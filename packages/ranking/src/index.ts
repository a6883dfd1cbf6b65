export { FUSION_STRATEGIES, fuse, sidesOf, type FusedHit, type Fusion } from './fusion.js';
export { listingOrder, mergeHits } from './merge.js';
