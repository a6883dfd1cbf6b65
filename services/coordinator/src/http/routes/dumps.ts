import { importWiki } from '../../operations/import-wiki.js';
import { route, type Route } from '../route.js';

export const DUMP_ROUTES: Route[] = [route('/v1/import-wiki', [['POST'], 'upload'], importWiki)];
