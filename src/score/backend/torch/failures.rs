//! Finding a libtorch device, and telling its failures apart.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::{Result, anyhow, bail};

use crate::score::backend::Device;

pub fn find_device(device: Device) -> Result<tch::Device> {
    let gpus = tch::Cuda::device_count() as usize;
    Ok(match device {
        Device::Auto if gpus > 0 => tch::Device::Cuda(0),
        Device::Auto | Device::Mps if tch::utils::has_mps() => tch::Device::Mps,
        Device::Auto | Device::Cpu => tch::Device::Cpu,
        Device::Cuda(index) if index < gpus => tch::Device::Cuda(index),
        Device::Cuda(_) => bail!(
            "the device {device} is not available: libtorch finds {} here; use --device cpu",
            crate::text::plural(gpus, "CUDA device")
        ),
        Device::Mps => bail!("the device mps is not available: it needs a Mac with Metal; use --device cpu"),
    })
}

#[derive(Debug)]
pub struct OutOfMemory;

impl std::fmt::Display for OutOfMemory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the device is out of memory, even for one sentence at a time; try --device cpu")
    }
}

impl std::error::Error for OutOfMemory {}

/// tch reports errors by panicking. This makes them errors again, and prints nothing.
pub fn caught<T>(work: impl FnOnce() -> T) -> Result<T> {
    thread_local!(static IS_CATCHING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_CATCHING.get() {
                report(panic);
            }
        }));
    });
    let was_catching = IS_CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    outcome.map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let message = message.unwrap_or_default();
        // As CUDA and Metal, cuBLAS and cuDNN, and the CPU's allocator put it.
        let signs = ["out of memory", "ALLOC_FAILED", "ALLOCATION_FAILED", "can't allocate", "not enough memory"];
        match signs.iter().any(|sign| message.replace('\\', "").contains(sign)) {
            true => OutOfMemory.into(),
            // A C++ backtrace follows the first line.
            false => anyhow!("libtorch failed: {}", message.split("\\n").next().unwrap_or_default()),
        }
    })
}
