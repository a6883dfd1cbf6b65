import type { Replies } from '@shoal/client';
import type { ComponentChildren, VNode } from 'preact';
import { showBytes, showDuration, showNumber, showTime } from '../parts/figures.js';
import { ActionButton } from '../parts/forms.js';
import { Badge, Problem, type Tone } from '../parts/notices.js';
import { useLoad } from '../parts/requests.js';
import { linkTo } from '../shell/place.js';
import { shoal } from '../shell/session.js';
import { isOpen, useTransfers, type Transfer } from './transfers.js';

type Job = Replies['getJob'];

const JOBS_SHOWN = 20;
const PROBLEMS_SHOWN = 100;

const TONES: Record<Job['state'] | Transfer['state'], Tone> = {
  waiting: 'plain',
  running: 'plain',
  done: 'good',
  failed: 'bad',
  cancelled: 'warn',
  interrupted: 'warn',
};

interface RowProps {
  label: string;
  collection: string | undefined;
  state: keyof typeof TONES;
  /** From 0 to 1, where that is known. */
  share: number | undefined;
  detail: string;
  problems: string[];
  children: ComponentChildren;
}

function Row({ label, collection, state, share, detail, problems, children }: RowProps): VNode {
  return (
    <li>
      <div class="actions">
        <b>{label}</b>
        {collection && <a href={linkTo('collection', { collection })}>{collection}</a>}
        <Badge tone={state === 'done' && problems.length > 0 ? 'warn' : TONES[state]}>{state}</Badge>
        {isOpen({ state }) && children}
      </div>
      {state === 'running' && <progress aria-label={label} {...(share !== undefined && { value: share })} />}
      <small>{detail}</small>
      {problems.slice(0, PROBLEMS_SHOWN).map((problem, at) => (
        <small key={at} class="fault">
          {problem}
        </small>
      ))}
      {problems.length > PROBLEMS_SHOWN && <small>and {showNumber(problems.length - PROBLEMS_SHOWN)} more</small>}
    </li>
  );
}

function progressOf({ progress, state, durationMs, startedAt }: Job): Pick<RowProps, 'share' | 'detail'> {
  const { done = 0, total, unit = '', imported } = progress;
  const share = total ? Math.min(done / total, 1) : undefined;
  const amount = (value: number): string => (unit === 'bytes' ? showBytes(value) : `${showNumber(value)} ${unit}`);
  const running = state === 'running';
  const facts = [
    unit && (running && total ? `${amount(done)} of ${amount(total)}` : amount(done)),
    typeof imported === 'number' && `${showNumber(imported)} imported`,
    running ? share && `${showDuration((durationMs * (1 - share)) / share)} left` : showDuration(durationMs),
    !running && showTime(startedAt),
  ];
  return { share, detail: facts.filter(Boolean).join(' · ') };
}

function TransferRow({ transfer, job }: { transfer: Transfer; job: Job | undefined }): VNode {
  const { state, sentBytes, totalBytes, summary, controller } = transfer;
  const sent = state === 'running' && `${showBytes(sentBytes)} of ${showBytes(totalBytes)} sent`;
  const own = {
    share: sentBytes < totalBytes ? sentBytes / totalBytes : undefined,
    detail: [sent, summary].filter(Boolean).join(' · '),
  };

  const cancel = async (): Promise<void> => {
    if (job?.state === 'running') await shoal.cancelJob({ id: job.id });
    controller.abort();
  };
  // The job knows what has been stored, and the browser only what has left it.
  return (
    <Row {...transfer} {...(job && !summary ? progressOf(job) : own)}>
      <ActionButton work={cancel}>Cancel</ActionButton>
    </Row>
  );
}

/** This tab's transfers, and then the cluster's other jobs. */
export function Activity(): VNode {
  const transfers = useTransfers();
  const everyMs = transfers.some(isOpen) ? 700 : 3000;
  const load = useLoad((signal) => shoal.listJobs({ limit: JOBS_SHOWN }, { signal }), [everyMs], everyMs);
  const jobs = load.value?.jobs ?? [];
  const others = jobs.filter((job) => !transfers.some(({ id }) => id === job.id));
  return (
    <section class="stack">
      <h2>Activity</h2>
      <Problem text={load.error} />
      <ul class="card activity">
        {transfers.map((transfer) => (
          <TransferRow key={transfer.id} transfer={transfer} job={jobs.find(({ id }) => id === transfer.id)} />
        ))}
        {others.map((job) => (
          <Row
            key={job.id}
            label={job.label ?? job.kind}
            collection={job.collection}
            state={job.state}
            problems={job.error ? [job.error] : []}
            {...progressOf(job)}
          >
            <ActionButton
              work={() => shoal.cancelJob({ id: job.id }).then(load.reload)}
              question="Stop this job? What it has written stays."
            >
              Cancel
            </ActionButton>
          </Row>
        ))}
        {transfers.length + others.length === 0 && (
          <li class="muted">Uploads, imports, reindexes and backups show here.</li>
        )}
      </ul>
    </section>
  );
}
