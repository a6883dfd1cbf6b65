import { SEARCH_MODES, SORT_FIELDS, TIME_FIELDS } from '@shoal/core';
import { FUSION_STRATEGIES } from '@shoal/ranking';
import type { Fields } from '../../listeners/binding.js';
import { aggregate } from '../../operations/collections/aggregate.js';
import { INTERVALS } from '../../operations/collections/histograms.js';
import { classify } from '../../operations/embedding/classify.js';
import { crossSearch } from '../../operations/embedding/cross-search.js';
import { findDuplicates } from '../../operations/embedding/duplicates.js';
import { hybridSearch } from '../../operations/hybrid-search.js';
import { keywordSearch } from '../../operations/keyword-search.js';
import { listDocuments } from '../../operations/listing.js';
import { routeTexts } from '../../operations/routing/route-texts.js';
import { listRouters } from '../../operations/routing/routers.js';
import { vectorSearch } from '../../operations/vector-search.js';
import { TEXT_ALGORITHM, VECTOR_ALGORITHM, common, flag, integer, listOf } from '../arguments.js';
import { number, objectOf, oneOf, text } from '../arguments.js';
import { tool, type Tool } from './tool.js';

const RANKED = common('filter_meta', 'include_content', 'cursor', 'allow_partial');
const NEAR = common('top_k', 'threshold', 'distance_metric', 'include_passage');

/** A model can do little with a hit that it cannot read. */
function withContent(fields: Fields): Fields {
  return { ...fields, includeContent: fields.includeContent ?? true };
}

const FACET = objectOf({ field: text('A metadata key.') }, { order_by: oneOf(['count', 'value']) });
const HISTOGRAM = objectOf({ field: oneOf(TIME_FIELDS) }, { interval: oneOf(INTERVALS) });

export const SEARCH_TOOLS: Tool[] = [
  tool('hybrid_search', hybridSearch, {
    advice: 'The best first choice for a question in plain words.',
    required: common('collection', 'query'),
    optional: {
      ...NEAR,
      ...RANKED,
      ...common('fuzzy', 'highlight'),
      algorithm: TEXT_ALGORITHM,
      vector_algorithm: VECTOR_ALGORITHM,
      strategy: oneOf(FUSION_STRATEGIES, 'How the rankings are fused. learned needs a calibrated collection.'),
      alpha: number('From 0, keywords alone, to 1, meaning alone. The default is 0.5.'),
      rrf_k: integer('The constant of the rrf strategy.'),
    },
    input: withContent,
  }),
  tool('full_text_search', keywordSearch, {
    advice: 'Best for names, codes and exact wording. A query may have "phrases", AND, OR, NOT and wildcards*.',
    required: common('collection', 'query'),
    optional: {
      ...common('limit', 'fuzzy', 'highlight'),
      ...RANKED,
      algorithm: TEXT_ALGORITHM,
      mode: oneOf(SEARCH_MODES, 'How the query is read. simple takes it as plain words.'),
      lang: text("The query's language, for stemming."),
    },
  }),
  tool('semantic_search', vectorSearch, {
    advice: 'Best when the documents may use other words than the query.',
    required: common('collection', 'query'),
    optional: { ...NEAR, ...RANKED, algorithm: VECTOR_ALGORITHM },
    input: withContent,
  }),
  tool('cross_search', crossSearch, {
    advice: 'Give query, or else source_collection with source_doc_id.',
    optional: {
      target_collections: listOf(text(), 'The default is every collection that you may read.'),
      source_collection: text(),
      source_doc_id: text("A document's key or id."),
      ...NEAR,
      ...common('query', 'filter_meta', 'include_content', 'allow_partial'),
      algorithm: VECTOR_ALGORITHM,
    },
  }),
  tool('search_documents', listDocuments, {
    advice: 'It does not look at their text.',
    required: common('collection'),
    optional: {
      ...common('filter_meta', 'limit', 'offset', 'include_content', 'allow_partial'),
      sort: oneOf(SORT_FIELDS),
      asc: flag('Sort upwards.'),
    },
    output: ({ missingShards, ...page }) => (missingShards.length > 0 ? { ...page, missingShards } : page),
  }),
  tool('aggregate', aggregate, {
    required: common('collection'),
    optional: {
      ...common('filter_meta', 'allow_partial'),
      facets: listOf(FACET),
      histograms: listOf(HISTOGRAM),
      max_facet_size: integer('The most values of each facet.'),
    },
  }),
  tool('classify_document', classify, {
    advice: 'Give text, or else collection, key and lang.',
    required: { labels: listOf(text()) },
    optional: {
      ...common('collection', 'key', 'lang', 'top_k', 'threshold'),
      text: text(),
      multi: flag('Return every label that reaches the threshold.'),
    },
  }),
  tool('find_duplicates', findDuplicates, {
    required: common('collection'),
    optional: {
      ...common('threshold', 'distance_metric', 'include_content'),
      mode: oneOf(['exact', 'similar', 'both']),
      max_docs: integer('The most documents to examine.'),
    },
  }),
  tool('route_text', routeTexts, {
    advice: 'Give text or texts. route is null when no route is sure enough.',
    required: { router: text('From list_routers.') },
    optional: { text: text(), texts: listOf(text()), alternatives: integer('How many runners-up to show, up to 9.') },
  }),
  tool('list_routers', listRouters),
];
