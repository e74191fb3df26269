//! Values by sentence, within a budget of bytes.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

/// A full cache drops its oldest values at one in this many insertions, and its newest at the others.
const OLDEST_GOES_EVERY: usize = 8;

/// Values in memory that threads share. A key is the hash of a sentence's content.
pub struct Cache<T> {
    budget: usize,
    inner: Mutex<CacheContents<T>>,
}

struct CacheContents<T> {
    /// Each value with its size in bytes.
    entries: FxHashMap<u64, (Arc<T>, usize)>,
    /// The keys, the oldest first.
    order: VecDeque<u64>,
    bytes: usize,
    insertions: usize,
}

impl<T> Cache<T> {
    pub fn new(budget: usize) -> Self {
        let inner = CacheContents { entries: FxHashMap::default(), order: VecDeque::new(), bytes: 0, insertions: 0 };
        Self { budget, inner: Mutex::new(inner) }
    }

    fn lock(&self) -> MutexGuard<'_, CacheContents<T>> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, key: u64) -> Option<Arc<T>> {
        self.lock().entries.get(&key).map(|(value, _)| Arc::clone(value))
    }

    pub fn insert(&self, key: u64, value: Arc<T>, bytes: usize) {
        let inner = &mut *self.lock();
        inner.insertions += 1;
        inner.bytes += bytes;
        match inner.entries.insert(key, (value, bytes)) {
            Some((_, replaced)) => inner.bytes -= replaced,
            None => inner.order.push_back(key),
        }
        // A corpus is swept from end to end, which would flush a cache that drops its oldest.
        // So mostly the newest goes, and the oldest only now and then, to follow a change of corpus.
        while inner.bytes > self.budget {
            let drops_oldest = inner.insertions.is_multiple_of(OLDEST_GOES_EVERY);
            let victim = if drops_oldest { inner.order.pop_front() } else { inner.order.pop_back() };
            let Some((_, freed)) = victim.and_then(|key| inner.entries.remove(&key)) else { break };
            inner.bytes -= freed;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_past_the_budget_keeps_part_of_the_corpus() {
        let cache = Cache::new(1000);
        let sweep = || {
            (0..200)
                .filter(|&key| {
                    cache.get(key).map_or_else(
                        || {
                            cache.insert(key, Arc::new(()), 10);
                            false
                        },
                        |_| true,
                    )
                })
                .count()
        };
        assert_eq!(sweep(), 0);
        assert!(sweep() > 50);
        assert_eq!(cache.lock().bytes, 1000);
    }
}
