import type { Replies } from '@shoal/client';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { showCount, showNumber, showScore } from '../parts/figures.js';
import { ActionButton, Choice } from '../parts/forms.js';
import { Bar, Heading } from '../parts/layout.js';
import { Badge, Empty, Pending, Problem, Warnings } from '../parts/notices.js';
import { useLoad, useSettled } from '../parts/requests.js';
import { SearchBox } from '../search/search-box.js';
import { amend, type Place } from '../shell/place.js';
import { shoal, useSession } from '../shell/session.js';
import { SAMPLE_ROUTER } from './sample-router.js';

type Summary = Replies['listRouters']['routers'][number];
type Decision = Extract<Replies['routeTexts'], { confidence: number }>;

const ROUTES_SHOWN = 30;
const EXAMPLES_SHOWN = 4;

function Verdict({ route, confidence, scores, calibrated, alternatives }: Decision): VNode {
  const options = route === null ? alternatives : [{ route, confidence, scores }, ...alternatives];
  return (
    <section class="card verdict" aria-label="Decision">
      <header role="status">
        <small>{route === null ? 'No route is sure enough' : 'Routed to'}</small>
        <h2>{route ?? 'Out of scope'}</h2>
        <p class="muted">
          Confidence {showScore(confidence)}
          {!calibrated && ', which is no probability until the router is trained'}
        </p>
      </header>
      <div class="scrolls">
        <table>
          <thead>
            <tr>
              {['route', 'confidence', ...Object.keys(scores)].map((name) => (
                <th key={name}>{name}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {options.map((option) => (
              <tr key={option.route} class={option.route === route ? 'hybrid' : 'plain'}>
                <td>{option.route}</td>
                <td class="measure">
                  <Bar parts={[['own', option.confidence]]} /> {showScore(option.confidence)}
                </td>
                {Object.entries(option.scores).map(([name, score]) => (
                  <td key={name} class="muted whole">
                    {showScore(score)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}

function Trial({ name, routeCount }: Summary): VNode {
  const [draft, setDraft] = useState('');
  const text = useSettled(draft).trim();
  const definition = useLoad((signal) => shoal.getRouter({ name }, { signal }), []);
  const decision = useLoad(
    async (signal) => (text ? shoal.routeTexts({ router: name, text, alternatives: 5 }, { signal }) : undefined),
    [text],
  );
  return (
    <>
      <SearchBox value={draft} hint="Type a text to route, or pick an example below" onValue={setDraft} />
      <Problem text={decision.error} retry={decision.reload} />
      {!decision.error && decision.value && 'confidence' in decision.value && <Verdict {...decision.value} />}
      <h2>{routeCount > ROUTES_SHOWN ? `The first ${ROUTES_SHOWN} of ${showNumber(routeCount)} routes` : 'Routes'}</h2>
      {!definition.value && <Pending load={definition} />}
      <div class="tiles">
        {definition.value?.routes.slice(0, ROUTES_SHOWN).map(({ id, description, examples }) => (
          <div key={id} class="card route">
            <h3>{id}</h3>
            {description && <p class="muted">{description}</p>}
            {examples.slice(0, EXAMPLES_SHOWN).map((example, at) => (
              <button key={at} class="quiet" onClick={() => setDraft(example)}>
                {example}
              </button>
            ))}
          </div>
        ))}
      </div>
    </>
  );
}

export function RoutersPage({ fields }: Place): VNode {
  const { writable, config } = useSession();
  const load = useLoad((signal) => shoal.listRouters({}, { signal }), []);
  const routers = load.value?.routers;
  const router = routers?.find(({ name }) => name === fields.get('name')) ?? routers?.[0];
  const hasModel = config.vectorConfig.enabled;
  return (
    <>
      <Heading
        title="Routers"
        about="A router says which of its routes a text belongs to, or that it belongs to none."
      />
      {!routers && <Pending load={load} />}
      {!hasModel && <Warnings texts={['Routers need an embedding model, and this server has none.']} />}
      {routers?.length === 0 && (
        <Empty title="No routers yet">
          <p class="muted">
            Define one with <code>PUT /v1/routers/NAME</code>, and try it here.
          </p>
          {writable && hasModel && (
            <ActionButton kind="primary" work={() => shoal.putRouter(SAMPLE_ROUTER).then(load.reload)}>
              Make a sample router
            </ActionButton>
          )}
        </Empty>
      )}
      {routers && router && (
        <>
          <div class="controls">
            <Choice
              label="Router"
              value={router.name}
              options={routers.map(({ name }) => name)}
              onValue={(name) => amend({ name })}
            />
            <span class="muted">
              {showCount(router.exampleCount, 'example')} · threshold {showScore(router.threshold)}
            </span>
            <Badge tone={router.calibrated ? 'good' : 'plain'}>{router.calibrated ? 'trained' : 'not trained'}</Badge>
          </div>
          <Trial key={router.name} {...router} />
        </>
      )}
    </>
  );
}
