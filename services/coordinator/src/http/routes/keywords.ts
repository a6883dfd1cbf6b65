import { autocomplete } from '../../operations/autocomplete.js';
import { keywordSearch } from '../../operations/keyword-search.js';
import { listLanguages, reindexText } from '../../operations/text-index.js';
import * as words from '../../operations/word-lists.js';
import { JSON_BODY, NO_BODY, route, type Route } from '../route.js';

export const KEYWORD_ROUTES: Route[] = [
  route('/v1/fts', JSON_BODY, keywordSearch),
  route('/v1/fts-languages', NO_BODY, listLanguages),
  route('/v1/fts-reindex', [['POST'], 'queryOrJson'], reindexText),
  route('/v1/autocomplete', [['GET', 'HEAD'], 'query'], autocomplete),
  route('/v1/synonyms', [['GET'], 'query'], words.listSynonyms),
  route('/v1/synonyms', [['POST', 'PUT'], 'json'], words.setSynonyms),
  route('/v1/synonyms', [['DELETE'], 'queryOrJson'], words.deleteSynonyms),
  route('/v1/stopwords', [['GET'], 'query'], words.listStopWords),
  route('/v1/stopwords', [['POST', 'PUT'], 'json'], words.addStopWords),
  route('/v1/stopwords', [['DELETE'], 'json'], words.deleteStopWords),
];
