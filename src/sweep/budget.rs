//! Keeps the points that run together within one memory limit.

use std::sync::{Condvar, Mutex, PoisonError};

pub struct Budget {
    limit: u64,
    in_use: Mutex<u64>,
    freed: Condvar,
}

impl Budget {
    pub fn new(bytes: f64) -> Self {
        Self { limit: bytes as u64, in_use: Mutex::new(0), freed: Condvar::new() }
    }

    /// Waits until the bytes are free, and holds them during the work. Work above the limit runs alone.
    pub fn spend<T>(&self, bytes: f64, work: impl FnOnce() -> T) -> T {
        let bytes = (bytes as u64).min(self.limit);
        let lock = || self.in_use.lock().unwrap_or_else(PoisonError::into_inner);
        let full = |in_use: &mut u64| bytes > self.limit - *in_use;
        *self.freed.wait_while(lock(), full).unwrap_or_else(PoisonError::into_inner) += bytes;
        let done = work();
        *lock() -= bytes;
        self.freed.notify_all();
        done
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

    use super::Budget;

    #[test]
    fn work_that_does_not_fit_together_takes_turns() {
        let (budget, running, most) = (Budget::new(100.0), AtomicU32::new(0), AtomicU32::new(0));
        let work = || {
            most.fetch_max(running.fetch_add(1, SeqCst) + 1, SeqCst);
            std::thread::sleep(std::time::Duration::from_millis(2));
            running.fetch_sub(1, SeqCst)
        };
        std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(|| budget.spend(60.0, work)))));
        assert_eq!(most.into_inner(), 1);
    }
}
