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

/// The parts of the total, in 32nds. With [`MemoryShare::Batch`] twice, they add up to it.
#[derive(Clone, Copy)]
pub enum MemoryShare {
    /// What all threads together may borrow.
    Pool = 11,
    /// The most that the items of one chart may take.
    Chart = 12,
    /// The most that one recognition may take.
    Recognition = 4,
    /// What the search for further trees may add to a chart.
    Trees = 3,
    /// The charts that one thread fills side by side.
    Batch = 1,
}

impl MemoryShare {
    pub fn bytes(self) -> usize {
        let megabytes = POLICY.get().map_or(DEFAULT_MEGABYTES, |policy| policy.megabytes);
        const BYTES_IN_A_32ND_OF_A_MEGABYTE: usize = (1 << 20) / 32;
        (megabytes as usize).saturating_mul(self as usize * BYTES_IN_A_32ND_OF_A_MEGABYTE)
    }
}

/// The most that one chart may cost.
#[derive(Clone, Copy)]
pub struct ChartBudget {
    pub edges: usize,
    pub bytes: usize,
}

impl ChartBudget {
    pub const NONE: Self = Self { edges: 0, bytes: 0 };

    /// The whole budget of one chart. With the default memory, its edges take some seconds.
    pub fn full() -> Self {
        let bytes = MemoryShare::Chart.bytes();
        // The one option sets the time too: a chart may try four edges for every three bytes that it may hold.
        Self { edges: (bytes / 3).saturating_mul(4), bytes }
    }

    pub fn divided(self, by: usize) -> Self {
        Self { edges: self.edges / by, bytes: self.bytes / by }
    }
}

/// What a thread may hold without borrowing from the pool.
const FREE_BYTES: usize = 32 << 10;
/// A thread borrows in multiples of this, so that it seldom takes the lock.
const LOAN_STEP_BYTES: usize = 256 << 10;

/// The memory that all threads share.
struct Pool {
    /// The bytes that threads have borrowed.
    lent: usize,
    /// Whether some thread holds more than it has borrowed.
    is_overdrawn: bool,
    /// How many threads wait for memory to be returned.
    waiting: usize,
}

static POOL: Mutex<Pool> = Mutex::new(Pool { lent: 0, is_overdrawn: false, waiting: 0 });
static RETURNED: Condvar = Condvar::new();

/// The bytes that one thread holds in leases, and those that it has borrowed from the pool to cover them.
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
    /// Borrows or returns memory to match what is held. If the pool is short, this overdraws it or else waits.
    fn settle(&mut self) {
        let wanted = self.held.saturating_sub(FREE_BYTES).next_multiple_of(LOAN_STEP_BYTES);
        // The thread that overdraws goes on until it holds no more than it had borrowed.
        let is_settled = if self.overdraws { wanted > self.borrowed } else { wanted == self.borrowed };
        if is_settled {
            return;
        }
        let mut pool = POOL.lock().unwrap_or_else(PoisonError::into_inner);
        while wanted > self.borrowed && pool.lent + (wanted - self.borrowed) > MemoryShare::Pool.bytes() {
            if !pool.is_overdrawn {
                pool.is_overdrawn = true;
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
        if self.overdraws {
            self.overdraws = false;
            pool.is_overdrawn = false;
        }
        pool.lent = pool.lent + wanted - self.borrowed;
        self.borrowed = wanted;
        if pool.waiting > 0 {
            RETURNED.notify_all();
        }
    }
}

/// The right to some memory. Its holder must not wait for another thread that makes charts.
#[derive(Default)]
pub struct Lease {
    bytes: usize,
    /// A lease is in the account of one thread, so it must stay on that thread.
    _not_send: PhantomData<MutexGuard<'static, ()>>,
}

impl Lease {
    /// A lease of `bytes`, or `None` if that is more than one chart may have.
    pub fn of(bytes: usize) -> Option<Self> {
        (bytes <= MemoryShare::Chart.bytes()).then(|| {
            let mut lease = Self::default();
            lease.set(bytes);
            lease
        })
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Grows or shrinks the lease to `bytes`, and waits until there is room for that.
    pub fn set(&mut self, bytes: usize) {
        let mut account = ACCOUNT.get();
        account.held = account.held + bytes - self.bytes;
        self.bytes = bytes;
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
        let (held, most, step) = (AtomicUsize::new(0), AtomicUsize::new(0), MemoryShare::Chart.bytes() / 8);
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
        let limit = MemoryShare::Pool.bytes() + MemoryShare::Chart.bytes();
        assert!((MemoryShare::Chart.bytes()..=limit).contains(&most.into_inner()));
    }
}
