//! The memory of all charts together.
//!
//! Each chart has a budget that depends on nothing but the total, so a result is the same on any
//! number of threads. Threads draw on one pool. When that is empty, one of them at a time may go on
//! to the end of its own budgets, and the others wait. That one waits for nothing, so all finish.

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

pub const DEFAULT_MEGABYTES: u32 = 768;

/// What the owner of the process has decided about its memory.
pub struct MemoryPolicy {
    /// The memory of all charts together.
    pub megabytes: u32,
    /// Called when the pool has run empty.
    pub on_shortage: fn(),
}

/// Only the `conjunct` program has a policy. In any other program this stays empty, and the default holds.
static POLICY: OnceLock<MemoryPolicy> = OnceLock::new();

/// Takes effect once, and must come before the first chart.
#[cfg(feature = "cli")]
pub fn set_memory_policy(policy: MemoryPolicy) {
    POLICY.get_or_init(|| policy);
}

/// The parts of the total, in 32nds. With [`Share::Batch`] twice, they add up to it.
#[derive(Clone, Copy)]
pub enum Share {
    Pool = 11,
    Chart = 12,
    Recognition = 4,
    /// What the search for further trees may add to a chart.
    Trees = 3,
    /// The charts that one thread fills side by side.
    Batch = 1,
}

impl Share {
    pub fn bytes(self) -> usize {
        let megabytes = POLICY.get().map_or(DEFAULT_MEGABYTES, |policy| policy.megabytes);
        (megabytes as usize).saturating_mul((self as usize) << 15)
    }
}

/// The most that one chart may cost.
#[derive(Clone, Copy)]
pub struct Budget {
    pub edges: usize,
    pub bytes: usize,
}

impl Budget {
    pub const NONE: Self = Self { edges: 0, bytes: 0 };

    /// By default, some seconds.
    pub fn full() -> Self {
        let bytes = Share::Chart.bytes();
        Self { edges: (bytes / 3).saturating_mul(4), bytes }
    }

    pub fn divided(self, by: usize) -> Self {
        Self { edges: self.edges / by, bytes: self.bytes / by }
    }
}

/// What a thread may hold without asking, and the steps in which it asks.
const FREE: usize = 32 << 10;
const STEP: usize = 256 << 10;

struct Pool {
    lent: usize,
    is_overdrawn: bool,
    waiting: usize,
}

static POOL: Mutex<Pool> = Mutex::new(Pool { lent: 0, is_overdrawn: false, waiting: 0 });
static RETURNED: Condvar = Condvar::new();

#[derive(Clone, Copy)]
struct Account {
    held: usize,
    borrowed: usize,
    /// Whether this is the one thread that holds more than it has borrowed.
    overdraws: bool,
}

thread_local! {
    static ACCOUNT: Cell<Account> = const { Cell::new(Account { held: 0, borrowed: 0, overdraws: false }) };
}

impl Account {
    fn settle(&mut self) {
        let wanted = self.held.saturating_sub(FREE).next_multiple_of(STEP);
        if if self.overdraws { wanted > self.borrowed } else { wanted == self.borrowed } {
            return;
        }
        let mut pool = POOL.lock().unwrap_or_else(PoisonError::into_inner);
        while wanted > self.borrowed && pool.lent + (wanted - self.borrowed) > Share::Pool.bytes() {
            if !std::mem::replace(&mut pool.is_overdrawn, true) {
                self.overdraws = true;
                if let Some(policy) = POLICY.get() {
                    (policy.on_shortage)();
                }
                return;
            }
            pool.waiting += 1;
            pool = RETURNED.wait(pool).unwrap_or_else(PoisonError::into_inner);
            pool.waiting -= 1;
        }
        pool.is_overdrawn &= !std::mem::take(&mut self.overdraws);
        pool.lent = pool.lent + wanted - std::mem::replace(&mut self.borrowed, wanted);
        if pool.waiting > 0 {
            RETURNED.notify_all();
        }
    }
}

/// The right to some memory. Its holder must not wait for another thread that makes charts.
#[derive(Default)]
pub struct Lease {
    bytes: usize,
    /// It is in the account of one thread.
    _stays: PhantomData<MutexGuard<'static, ()>>,
}

impl Lease {
    /// `None` if that is more than one chart may have.
    pub fn of(bytes: usize) -> Option<Self> {
        (bytes <= Share::Chart.bytes()).then(|| {
            let mut lease = Self::default();
            lease.set(bytes);
            lease
        })
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Waits until there is room.
    pub fn set(&mut self, bytes: usize) {
        let mut account = ACCOUNT.get();
        account.held = account.held + bytes - std::mem::replace(&mut self.bytes, bytes);
        account.settle();
        ACCOUNT.set(account);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.set(0);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn any_number_of_threads_hold_no_more_than_the_pool_and_one_chart() {
        let (held, most, step) = (AtomicUsize::new(0), AtomicUsize::new(0), Share::Chart.bytes() / 8);
        let work = || {
            let mut lease = Lease::default();
            for steps in 1..=8 {
                lease.set(steps * step);
                most.fetch_max(held.fetch_add(step, Ordering::SeqCst) + step, Ordering::SeqCst);
                std::thread::yield_now();
            }
            held.fetch_sub(8 * step, Ordering::SeqCst);
        };
        std::thread::scope(|scope| (0..40).for_each(|_| drop(scope.spawn(work))));
        let limit = Share::Pool.bytes() + Share::Chart.bytes();
        assert!((Share::Chart.bytes()..=limit).contains(&most.into_inner()));
    }
}
