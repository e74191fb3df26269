//! The settings of the whole process: its threads and its allocator. The library changes none of them.

use anyhow::Result;

use super::options::CommonArgs;
use super::output;
use crate::chart::{self, MemoryPolicy};
use crate::score::backend::Device;

/// The stack of a worker thread. Finding the k best trees recurses once for each token of a long sentence.
const STACK_BYTES: usize = 16 << 20;

/// Sets up the charts' memory, the threads and the device. It must be called before any other work.
pub fn prepare(args: &CommonArgs, has_screen: bool) -> Result<()> {
    survive_file_size_limit();
    chart::set_memory_policy(MemoryPolicy { megabytes: args.chart_mb, on_shortage: return_freed_memory });
    let mut pool =
        rayon::ThreadPoolBuilder::new().num_threads(args.threads.map_or(0, usize::from)).stack_size(STACK_BYTES);
    if has_screen {
        pool = pool.start_handler(|_| lower_thread_priority());
    }
    // This fails only if the program that called `main` has a pool already, which then serves.
    pool.build_global().ok();
    #[cfg(feature = "torch")]
    if let Some(threads) = args.threads {
        tch::set_num_threads(threads.into());
    }
    Device::back_end(args.device)?;
    if args.device == Some(Device::Auto) {
        output::note(Device::automatic_choice());
    }
    Ok(())
}

/// A write past the limit on a file's size then fails as on a full disk. By default it would end the process.
fn survive_file_size_limit() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Lets the screen and the selected sentence come before the calling thread. Only Linux gives each
/// thread a priority of its own.
fn lower_thread_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes no pointer.
    unsafe {
        libc::nice(10);
    }
}

/// Makes glibc hand freed memory back to the system. By default it keeps up to 64 MB for each thread, which is faster
/// until memory is short.
fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        static ONCE: std::sync::Once = std::sync::Once::new();
        // SAFETY: these take no pointers, and lock what they change.
        ONCE.call_once(|| unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 2 << 20);
            libc::malloc_trim(0);
        });
    }
}

/// Each step of training frees large tensors and makes them again. By default glibc hands their pages back to
/// the system every time. The workbench leaves this alone, since its charts need the opposite.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes no pointers, and may be called at any time.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 1 << 30);
    }
}
