//! Finding a libtorch device, and telling its failures apart.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Once, OnceLock};

use anyhow::{Result, anyhow, bail};

use crate::score::backend::Device;

/// The device that `auto` stands for.
pub struct AutomaticDevice {
    device: tch::Device,
    /// A sentence that tells the user which device it is, and why.
    pub reason: String,
}

/// Tries the devices at the first call, and remembers the choice.
pub fn automatic_device() -> &'static AutomaticDevice {
    static CHOICE: OnceLock<AutomaticDevice> = OnceLock::new();
    CHOICE.get_or_init(|| {
        let mut present: Vec<_> = (0..tch::Cuda::device_count() as usize).map(tch::Device::Cuda).collect();
        if tch::utils::has_mps() {
            present.push(tch::Device::Mps);
        }
        first_that_works(&present)
    })
}

/// libtorch lists a card even if it has no code for it, so each has to multiply two matrices first.
fn first_that_works(devices: &[tch::Device]) -> AutomaticDevice {
    let mut failures = Vec::new();
    for &device in devices {
        let name = if let tch::Device::Cuda(index) = device { format!("cuda:{index}") } else { "mps".to_owned() };
        let product = caught(|| {
            let ones = tch::Tensor::ones([8, 8], (tch::Kind::Float, device));
            ones.matmul(&ones).double_value(&[0, 0])
        });
        match product {
            Ok(8.0) => {
                let reason = format!("--device auto takes {name}, which passed a trial");
                return AutomaticDevice { device, reason };
            }
            Ok(_) => failures.push(format!("{name} gave a wrong product")),
            Err(error) => failures.push(format!("{name} failed a trial ({error})")),
        }
    }
    let reason = if failures.is_empty() { "libtorch finds no GPU".to_owned() } else { failures.join(", and ") };
    AutomaticDevice { device: tch::Device::Cpu, reason: format!("--device auto takes the CPU, since {reason}") }
}

pub fn find_device(device: Device) -> Result<tch::Device> {
    let gpus = tch::Cuda::device_count() as usize;
    Ok(match device {
        Device::Auto => automatic_device().device,
        Device::Mps if tch::utils::has_mps() => tch::Device::Mps,
        Device::Cpu => tch::Device::Cpu,
        Device::Cuda(index) if index < gpus => tch::Device::Cuda(index),
        Device::Cuda(_) => bail!(
            "the device {device} is not available: libtorch finds {} here; use --device cpu",
            crate::text::plural(gpus, "CUDA device")
        ),
        Device::Mps => bail!("the device mps is not available: it needs a Mac with Metal; use --device cpu"),
    })
}

/// The error of a device that had no room for a tensor. Callers try again with smaller batches before they show it.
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
    outcome.map_err(|panic| error_of(&*panic))
}

/// The error that one of tch's panics stands for.
fn error_of(panic: &(dyn Any + Send)) -> anyhow::Error {
    /// How CUDA and Metal, cuBLAS and cuDNN, and the CPU's allocator say that they are out of memory.
    const SIGNS: [&str; 5] =
        ["out of memory", "ALLOC_FAILED", "ALLOCATION_FAILED", "can't allocate", "not enough memory"];
    let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    let message = message.unwrap_or_default();
    let unescaped = message.replace('\\', "");
    if SIGNS.iter().any(|sign| unescaped.contains(sign)) {
        return OutOfMemory.into();
    }
    // A C++ backtrace follows the first line.
    anyhow!("libtorch failed: {}", message.split("\\n").next().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_device_that_fails_its_trial_is_passed_over_with_the_cause() {
        let super::AutomaticDevice { device, reason } = super::first_that_works(&[tch::Device::Cuda(99)]);
        assert!(device == tch::Device::Cpu && reason.contains("cuda:99 failed a trial"), "{reason}");
    }
}
