export { FUSION_STRATEGIES, fuse, sidesOf, type FusedHit, type Fusion } from './fusion.js';
export { listingOrder, mergeHits } from './merge.js';
export { FACET_ORDERS, countFacets, cutFacet, sumCounts, type FacetRequest } from './facets.js';
export { KnownStatistics } from './text/known-statistics.js';
export { planLocally, planText } from './text/planner.js';
