//! The host threads that run a round: the caller's, and helpers borrowed from rayon's pool.
//!
//! Rounds follow each other within microseconds, far less than a sleeping thread needs to wake. So a helper stays for a
//! moment after each, and the caller never waits for one that has not begun.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockWriteGuard};
use std::time::{Duration, Instant};

use super::processor::{Job, Processor};
use crate::config::RunOptions;
use crate::memory::Shared;
use crate::task::Scratch;

/// How long a thread looks out for work, or for a helper to finish, before it gives up its processor.
const PATIENCE: Duration = Duration::from_micros(250);

/// What is lent to the worker pool while a round runs.
struct Round {
    shared: Shared,
    jobs: Vec<Job>,
    processors: Vec<Mutex<Processor>>,
    /// The processors with items that no thread has taken.
    untaken: Mutex<std::vec::IntoIter<usize>>,
}

struct Board {
    round: RwLock<Round>,
    rounds_posted: AtomicU64,
    helpers: AtomicUsize,
    options: RunOptions,
    spare_scratches: Mutex<Vec<Scratch>>,
    /// From a shader that is a Rust closure, or a bug.
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

pub(super) struct WorkerPool(Arc<Board>);

impl WorkerPool {
    /// `stand_in` is never used: it is what the real memory is swapped with.
    pub fn new(stand_in: Shared, options: RunOptions) -> Self {
        let round = Round { shared: stand_in, jobs: Vec::new(), processors: Vec::new(), untaken: Mutex::default() };
        Self(Arc::new(Board {
            round: RwLock::new(round),
            rounds_posted: AtomicU64::new(0),
            helpers: AtomicUsize::new(0),
            options,
            spare_scratches: Mutex::default(),
            panic: Mutex::default(),
        }))
    }

    /// Runs the processors that have items, on this thread and up to `helpers` others.
    pub fn run(
        &self,
        helpers: usize,
        shared: &mut Shared,
        jobs: &mut Vec<Job>,
        processors: &mut Vec<Processor>,
        scratch: &mut Scratch,
    ) {
        let board = &*self.0;
        let mut swap = |round: &mut Round| {
            std::mem::swap(shared, &mut round.shared);
            std::mem::swap(jobs, &mut round.jobs);
        };
        let mut round = board.take_round();
        swap(&mut round);
        round.untaken = Mutex::new(
            (0..processors.len()).filter(|&index| processors[index].has_items()).collect::<Vec<_>>().into_iter(),
        );
        round.processors.extend(processors.drain(..).map(Mutex::new));
        drop(round);
        board.rounds_posted.fetch_add(1, Ordering::Release);
        for _ in board.helpers.load(Ordering::Relaxed)..helpers {
            board.helpers.fetch_add(1, Ordering::Relaxed);
            let board = Arc::clone(&self.0);
            rayon::spawn(move || board.help());
        }
        // From opposite ends, so that a core's caches tend to stay with one thread.
        board.work(Iterator::next, scratch);
        let mut round = board.take_round();
        swap(&mut round);
        round.untaken = Mutex::default();
        processors.extend(
            round.processors.drain(..).map(|processor| processor.into_inner().unwrap_or_else(PoisonError::into_inner)),
        );
        drop(round);
        let panic = lock(&board.panic).take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

impl Board {
    /// Waits until no helper is at work.
    fn take_round(&self) -> RwLockWriteGuard<'_, Round> {
        poll(|| self.round.try_write().ok())
            .unwrap_or_else(|| self.round.write().unwrap_or_else(PoisonError::into_inner))
    }

    fn work(&self, take: fn(&mut std::vec::IntoIter<usize>) -> Option<usize>, scratch: &mut Scratch) {
        let round = self.round.read().unwrap_or_else(PoisonError::into_inner);
        let run = || {
            for index in std::iter::from_fn(|| take(&mut lock(&round.untaken))) {
                lock(&round.processors[index]).run(&round.shared, &round.jobs, scratch, self.options.work_budget);
            }
        };
        if let Err(panic) = catch_unwind(AssertUnwindSafe(run)) {
            lock(&self.panic).get_or_insert(panic);
        }
    }

    fn help(&self) {
        let spare = lock(&self.spare_scratches).pop();
        let (mut scratch, mut seen) = (spare.unwrap_or_else(|| Scratch::new(&self.options)), 0);
        while let Some(posted) =
            poll(|| Some(self.rounds_posted.load(Ordering::Acquire)).filter(|posted| *posted != seen))
        {
            seen = posted;
            self.work(DoubleEndedIterator::next_back, &mut scratch);
        }
        lock(&self.spare_scratches).push(scratch);
        self.helpers.fetch_sub(1, Ordering::Relaxed);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Tries something until it works, or patience runs out. It never yields: on a busy host that costs a whole time slice.
fn poll<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let mut start = None;
    loop {
        for _ in 0..64 {
            if let Some(value) = attempt() {
                return Some(value);
            }
            std::hint::spin_loop();
        }
        if start.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            return None;
        }
    }
}
