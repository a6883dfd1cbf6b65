import type { Clock } from './clock.js';
import { Recording, type Measurement, type Moment } from './recording.js';
import type { Failure, LoadRequest, Outcome, Send, Workload } from './request.js';
import { dueTime, type Pacing } from './schedule.js';

export interface Rig extends Workload {
  clock: Clock;
  coordinators: string[];
  send: Send;
  /** The longest wait for a connection, for a reply, and for stragglers at the end. */
  timeoutMs: number;
  /** Ends the run early. What was measured stands. */
  signal?: AbortSignal;
}

export type Watcher = (elapsedMs: number, errors: number, latest: Moment | undefined) => void;

interface Flight {
  request: LoadRequest;
  due: number;
  sent: number;
  abandon: () => void;
}

const TICK_MS = 250;
/** Replies are read between bursts of this many requests. */
const BURST = 256;
const INTERRUPTED_GRACE_MS = 1000;
const TIMED_OUT: Failure = { cause: 'timeout', message: 'no reply in time' };
const NOT_SENT: Failure = { cause: 'not sent', message: 'no connection came free in time' };

/**
 * An open loop times each request from when it was due, so a stall counts against every request that it held up, and not
 * just the few in flight (Gil Tene's "coordinated omission"). The backlog is a place in the schedule, and takes no memory.
 */
class Run {
  private readonly pacing: Pacing;
  private readonly rig: Rig;
  private readonly watch: Watcher;
  private readonly resolve: (measurement: Measurement) => void;
  private readonly recording: Recording;
  private readonly start: number;
  private readonly busyAtStart: number;
  /** Oldest first. */
  private readonly flights: Set<Flight> = new Set();
  private taken: number = 0;
  /** No request is due from `end` on, and none is waited for from `cutOff` on. */
  private end: number;
  private cutOff: number;
  /** When a connection last came free after all were in use. */
  private freedAt: number = 0;
  private nextTick: number = 0;
  private alarm: { time: number; cancel: () => void } | undefined;

  constructor(pacing: Pacing, rig: Rig, watch: Watcher, resolve: (measurement: Measurement) => void) {
    this.pacing = pacing;
    this.rig = rig;
    this.watch = watch;
    this.resolve = resolve;
    this.recording = new Recording(pacing, rig.coordinators);
    this.end = pacing.durationMs;
    this.cutOff = this.end + rig.timeoutMs;
    this.busyAtStart = rig.clock.busy();
    this.start = rig.clock.now();
  }

  step(): void {
    const now = this.elapsed();
    if (this.rig.signal?.aborted) {
      this.end = Math.min(this.end, now);
      this.cutOff = Math.min(this.cutOff, now + INTERRUPTED_GRACE_MS);
    }
    for (const flight of this.flights) {
      if (now < this.deadlineOf(flight.sent)) break;
      flight.abandon();
      this.land(flight, { failure: TIMED_OUT });
    }
    this.sendWhatIsDue(now);
    if (now >= this.nextTick) {
      this.nextTick = now + TICK_MS;
      this.watch(now, this.recording.total.errors, this.recording.advance(now));
    }
    if (now < this.end || this.flights.size > 0 || this.nextDue(now) < Infinity) return this.setAlarm(now);
    this.alarm?.cancel();
    this.resolve(this.recording.finish(this.elapsed(), this.rig.clock.busy() - this.busyAtStart));
  }

  private elapsed(): number {
    return this.rig.clock.now() - this.start;
  }

  private deadlineOf(since: number): number {
    return Math.min(since + this.rig.timeoutMs, this.cutOff);
  }

  private get isFull(): boolean {
    return this.flights.size >= this.pacing.connections;
  }

  /** Infinity when there are no more. */
  private nextDue(now: number): number {
    const due = this.pacing.loop === 'open' ? dueTime(this.pacing, this.taken) : now;
    return due < this.end ? due : Infinity;
  }

  private sendWhatIsDue(now: number): void {
    const { recording, rig } = this;
    for (let burst = 0, due; burst < BURST && (due = this.nextDue(now)) <= now; this.taken++) {
      const isTooLate = now >= this.deadlineOf(due);
      if (this.isFull && !isTooLate) return;
      if (this.pacing.loop === 'open' && (this.isFull || due < this.freedAt)) recording.waitedForConnection++;
      if (isTooLate) {
        if (!this.isFull) recording.lateness.add(now - Math.max(due, this.freedAt));
        recording.add(rig.nextRequest(), { failure: NOT_SENT }, due, now);
      } else {
        this.launch(due);
        burst++;
      }
      // Giving up on a long backlog takes time too.
      if (this.elapsed() - now > TICK_MS) burst = BURST;
    }
  }

  private launch(due: number): void {
    const request = this.rig.nextRequest();
    const body = this.rig.bodyOf(request.kind);
    const sent = this.elapsed();
    const isOpen = this.pacing.loop === 'open';
    if (isOpen) this.recording.lateness.add(sent - Math.max(due, this.freedAt));
    const abandon = this.rig.send(request, body, (outcome) => {
      this.land(flight, outcome);
      this.step();
    });
    const flight: Flight = { request, due: isOpen ? due : sent, sent, abandon };
    this.flights.add(flight);
  }

  private land(flight: Flight, outcome: Outcome): void {
    const now = this.elapsed();
    if (this.isFull) this.freedAt = now;
    this.flights.delete(flight);
    this.recording.add(flight.request, outcome, flight.due, now);
  }

  private setAlarm(now: number): void {
    const [oldest] = this.flights;
    const time = Math.min(
      this.nextTick,
      now < this.end ? this.end : Infinity,
      this.isFull ? Infinity : this.nextDue(now),
      oldest ? this.deadlineOf(oldest.sent) : Infinity,
    );
    if (this.alarm && this.alarm.time <= time) return;
    this.alarm?.cancel();
    const cancel = this.rig.clock.at(this.start + time, () => {
      this.alarm = undefined;
      this.step();
    });
    this.alarm = { time, cancel };
  }
}

/** Ends within the pacing's duration and one timeout, whatever the server does. Every request that was due is counted. */
export function measure(pacing: Pacing, rig: Rig, watch: Watcher = () => undefined): Promise<Measurement> {
  return new Promise((resolve) => new Run(pacing, rig, watch, resolve).step());
}
