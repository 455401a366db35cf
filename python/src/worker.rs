//! Runs work on other threads, while the calling one waits without the GIL.
//!
//! Python handles signals on its main thread alone. So the caller stays free to hear Ctrl-C, and it is also the one to
//! call the user's functions: they can then be interrupted and debugged, and need not be safe for threads.

use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tailgauge::solvers::Cancel;

use crate::errors::Error;

/// How often the caller looks for signals and shows progress.
const TICK: Duration = Duration::from_millis(50);
/// How long interrupted work is waited for. What has no checkpoints, such as drawing, is then left to end by itself.
const GRACE: Duration = Duration::from_millis(500);
/// That of a main thread, on which the command line runs its solvers.
const STACK_BYTES: usize = 8 << 20;

type Errand = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

enum Message {
    Errand(Errand),
    Done,
}

/// One piece of work, before it starts.
pub struct Job {
    /// Thrown if the caller stops waiting.
    pub cancel: Cancel,
    threads: Option<NonZero<usize>>,
    sender: Sender<Message>,
    inbox: Receiver<Message>,
}

/// The way from the work's threads back to the calling one.
#[derive(Clone)]
pub struct Caller(Sender<Message>);

impl Caller {
    /// Runs `errand` on the calling thread. If that raises, the job ends with the exception, and this gives `None`.
    pub fn ask<T: Send + 'static>(&self, errand: impl FnOnce(Python) -> PyResult<T> + Send + 'static) -> Option<T> {
        let (reply, answer) = mpsc::sync_channel(1);
        let errand = move |py: Python| errand(py).map(|value| drop(reply.send(value)));
        self.0.send(Message::Errand(Box::new(errand))).ok()?;
        answer.recv().ok()
    }
}

/// Runs work that shows no progress, on one thread for each core.
pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(Cancel) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let job = Job::new(None);
    let cancel = job.cancel.clone();
    job.run(py, || Ok(()), || work(cancel))
}

impl Job {
    pub fn new(threads: Option<NonZero<usize>>) -> Self {
        let (sender, inbox) = mpsc::channel();
        Self { cancel: Cancel::default(), threads, sender, inbox }
    }

    pub fn caller(&self) -> Caller {
        Caller(self.sender.clone())
    }

    /// Waits for the work's result, and calls `tick` now and then.
    pub fn run<T: Send + 'static>(
        self,
        py: Python,
        tick: impl Fn() -> PyResult<()>,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let Self { cancel, threads, sender, mut inbox } = self;
        let pool = Pool::take(threads)?;
        let (finish, finished) = mpsc::sync_channel(1);
        pool.threads.spawn(move || {
            let _ = finish.send(catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(of_panic(&*panic))));
            let _ = sender.send(Message::Done);
        });
        if let Err(interruption) = serve(py, &mut inbox, tick) {
            cancel.cancel();
            // This frees the threads that wait for an errand.
            drop(inbox);
            py.detach(move || drop(finished.recv_timeout(GRACE)));
            return Err(interruption);
        }
        idle_pools().push(pool);
        Ok(finished.recv().map_err(|error| Error::Internal(error.to_string()))??)
    }
}

/// Runs errands until the work is done.
fn serve(py: Python, inbox: &mut Receiver<Message>, tick: impl Fn() -> PyResult<()>) -> PyResult<()> {
    let mut last_tick = Instant::now();
    loop {
        let inbox = &mut *inbox;
        match py.detach(move || inbox.recv_timeout(TICK)) {
            Ok(Message::Errand(errand)) => errand(py)?,
            Ok(Message::Done) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if last_tick.elapsed() >= TICK {
            py.check_signals()?;
            tick()?;
            last_tick = Instant::now();
        }
    }
}

fn of_panic(panic: &(dyn std::any::Any + Send)) -> Error {
    let message = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
    Error::Internal(message.unwrap_or("no message").into())
}

/// Threads that serve one job at a time. A single shared pool would hang in two ways: a forked child has none of its
/// threads, and a user's function that starts a job would wait for the threads that wait for it.
struct Pool {
    threads: ThreadPool,
    asked_for: Option<NonZero<usize>>,
    process: u32,
}

impl Pool {
    fn take(asked_for: Option<NonZero<usize>>) -> Result<Self, Error> {
        let (mut idle, process) = (idle_pools(), std::process::id());
        // To drop a parent's pool would take locks that its threads may have held at the fork.
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        if let Some(place) = idle.iter().position(|pool| pool.asked_for == asked_for) {
            return Ok(idle.swap_remove(place));
        }
        idle.clear();
        let builder = ThreadPoolBuilder::new().num_threads(asked_for.map_or(0, NonZero::get)).stack_size(STACK_BYTES);
        let threads = builder.build().map_err(|error| Error::Usage(format!("cannot start the threads: {error}")))?;
        Ok(Self { threads, asked_for, process })
    }
}

/// Only a holder of the GIL locks this, so no fork finds it locked.
fn idle_pools() -> MutexGuard<'static, Vec<Pool>> {
    static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}
