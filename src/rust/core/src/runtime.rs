//! Threads, interruption and progress.
//!
//! Threads live for one call. A lasting pool would hang any process forked after it started.

use crate::error::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

const POLL_MILLISECONDS: u64 = 50;

/// Asks the host whether the user wants to stop, and only ever from the thread that made it. It
/// also tells the host what share of the work is done, or NaN if that is not known.
pub struct Interrupt {
    requested: fn(f64) -> bool,
    /// The bits of that share.
    share: AtomicU64,
    owner: ThreadId,
    made: Instant,
    next_poll: AtomicU64,
    raised: AtomicBool,
}

impl Interrupt {
    pub fn new(requested: fn(f64) -> bool) -> Self {
        Self {
            requested,
            share: AtomicU64::new(f64::NAN.to_bits()),
            owner: thread::current().id(),
            made: Instant::now(),
            next_poll: AtomicU64::new(POLL_MILLISECONDS),
            raised: AtomicBool::new(false),
        }
    }

    fn check(&self) -> Result<()> {
        let now = self.made.elapsed().as_millis() as u64;
        if now >= self.next_poll.load(Relaxed) && thread::current().id() == self.owner {
            self.next_poll.store(now + POLL_MILLISECONDS, Relaxed);
            if (self.requested)(f64::from_bits(self.share.load(Relaxed))) {
                self.raised.store(true, Relaxed);
            }
        }
        if self.raised.load(Relaxed) {
            return Err(Error::Interrupted);
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub struct Runtime<'a> {
    pub threads: usize,
    pub interrupt: Option<&'a Interrupt>,
}

impl Runtime<'_> {
    pub const SERIAL: Runtime<'static> = Runtime { threads: 1, interrupt: None };

    pub fn serial(self) -> Self {
        Self { threads: 1, ..self }
    }

    pub fn check(self) -> Result<()> {
        self.interrupt.map_or(Ok(()), Interrupt::check)
    }

    /// Only a call's outermost loop should report its progress.
    pub fn report(self, done: usize, total: usize) {
        if let Some(interrupt) = self.interrupt {
            interrupt.share.store((done as f64 / total as f64).to_bits(), Relaxed);
        }
    }

    /// Runs `task` on `0..count`. The results keep that order, whichever thread made them.
    pub fn map<T: Send>(
        self,
        count: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let checked = |index| self.check().and_then(|()| task(index));
        if self.threads.min(count) <= 1 {
            return (0..count).map(checked).collect();
        }
        let next = AtomicUsize::new(0);
        let work = || -> Vec<(usize, Result<T>)> {
            std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|&index| index < count)
                .map(|index| (index, checked(index)))
                .collect()
        };
        let (sender, receiver) = std::sync::mpsc::channel();
        let mut done = thread::scope(|scope| {
            for _ in 1..self.threads.min(count) {
                let sender = sender.clone();
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, move || sender.send(work()));
            }
            drop(sender);
            let mut done = work();
            loop {
                match receiver.recv_timeout(Duration::from_millis(POLL_MILLISECONDS)) {
                    Ok(share) => done.extend(share),
                    // Only this thread can see an interrupt; the workers then report it.
                    Err(std::sync::mpsc::RecvTimeoutError::Timeout) => drop(self.check()),
                    Err(std::sync::mpsc::RecvTimeoutError::Disconnected) => return done,
                }
            }
        });
        done.sort_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, result)| result).collect()
    }
}
