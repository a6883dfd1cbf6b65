import { around, italic, joined, type TemplateCall, type TemplateRules } from './template-call.js';

/** A town and its twin's country, and the year in which they were twinned. */
function twinTown(town: string, country: string, year: string): string {
  return joined(' ', joined(', ', town, country), around('(', year, ')'));
}

function sectionLink(call: TemplateCall): string {
  const [page = '', ...sections] = call.positional;
  return joined(' ', page.replace('#', ' § '), ...sections.map((section) => around('§ ', section)));
}

/** Templates that link to a person, a place, a team or a ship, and show its name. */
export const NAME_RULES: TemplateRules = [
  ['sortname', (call) => joined(' ', call.get(1), call.get(2))],
  ['annotated link, anl, anli', (call) => call.get(2, 1)],
  ['section link, slink', sectionLink],
  [
    `flag, flagu, flagcountry, flag country, flaglist, flagioc, flagioc2, flagiocteam, fb, fbw, fb-rt, ru,
     cr, bk, ih, hb, vb, pays`,
    (call) => call.get('name', 1),
  ],
  [
    'flagathlete, flagmedalist, flagiocathlete, flagiocmedalist',
    (call) => joined(' ', call.get(1), around('(', call.get(2), ')')),
  ],
  // These show only a flag, unless they are asked for the name.
  ['bandiera', (call) => (call.get(2) === 'nome' ? call.get(1) : '')],
  ['naz, nazba, naznb', (call) => call.get(2)],
  ['gemellaggio', (call) => twinTown(call.get(2), call.get(1), call.get(3))],
  ['jumelage, kardeş şehir', (call) => twinTown(call.get(1), call.get(2), call.get('année'))],
  [
    'uss, usns, hms, hmas, hmcs, hmnzs, sms, ss, rms, mv',
    (call) => around(`${call.name.toUpperCase()} `, italic(call.get(1))),
  ],
  ['ship', (call) => joined(' ', call.get(1), italic(call.get(2)))],
  ['sclass, sclass2', (call) => joined(' ', around('', italic(call.get(1)), '-class'), call.get(2))],
  ['stn, stnlnk, rws', (call) => call.get(1)],
  ['stl, station link', (call) => call.get(2)],
  ['tl, tlx', (call) => call.get(1)],
];
