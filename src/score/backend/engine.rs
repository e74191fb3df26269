//! Running a network on whichever back end holds its weights.

use anyhow::Result;

#[cfg(feature = "torch")]
use super::torch::{OutOfMemory, Torch, caught, find_device};
use super::{Cpu, Device, Loader, Ops, Products, TensorStore, Tensors, first_run};

/// How many tokens the default back end takes at a time, unless a network says otherwise.
pub const CPU_BATCH_TOKENS: usize = 1500;
/// How many tokens libtorch takes at a time, until the device runs out of memory.
#[cfg(feature = "torch")]
const TORCH_BATCH_TOKENS: usize = 4096;

/// The typed configuration of a network, from which its layers follow.
pub trait Architecture {
    type Layers<O: Ops>;

    fn load<O: Ops>(&self, loader: &Loader<O>) -> Result<Self::Layers<O>>;

    /// How many tokens the default back end should take at a time.
    fn cpu_batch_tokens(&self) -> usize {
        CPU_BATCH_TOKENS
    }
}

/// Work with a network's layers, on either back end.
pub trait NetworkJob<A: Architecture> {
    type Output;

    fn run<O: Ops>(self, ops: &O, layers: &A::Layers<O>) -> Self::Output;
}

impl Device {
    /// Whether the choice of this device runs networks through libtorch. Any does, in a build that has it.
    pub fn selects_torch(device: Option<Self>) -> bool {
        cfg!(feature = "torch") && device.is_some()
    }

    /// Says which device `auto` takes, and why.
    pub fn automatic_choice() -> &'static str {
        #[cfg(feature = "torch")]
        return &super::torch::automatic_device().reason;
        #[cfg(not(feature = "torch"))]
        "--device auto takes the CPU, since this build has no torch feature"
    }

    /// The name of the back end that this device selects, as a header shows it. Fails if the device is absent.
    #[cfg(feature = "torch")]
    pub fn back_end(device: Option<Self>) -> Result<String> {
        Ok(match device.map(find_device).transpose()? {
            None => "cpu".into(),
            Some(tch::Device::Cuda(index)) => format!("cuda:{index}"),
            Some(tch::Device::Mps) => "mps".into(),
            Some(_) => "torch-cpu".into(),
        })
    }

    #[cfg(not(feature = "torch"))]
    pub fn back_end(device: Option<Self>) -> Result<String> {
        match device {
            None | Some(Self::Auto | Self::Cpu) => Ok("cpu".into()),
            Some(device) => anyhow::bail!(
                "the device {device} is not available: this build has no torch feature; scripts/build-torch.sh \
                    makes one that has"
            ),
        }
    }
}

/// A network's layers with the back end that holds them.
pub struct LoadedNetwork<O: Ops, A: Architecture> {
    pub ops: O,
    layers: A::Layers<O>,
    batch_tokens: usize,
}

impl<O: Ops, A: Architecture> LoadedNetwork<O, A> {
    fn new(ops: O, architecture: &A, tensors: Tensors, batch_tokens: usize) -> Result<Self> {
        let layers = architecture.load(&Loader::new(&ops, &TensorStore::new(tensors)))?;
        Ok(Self { ops, layers, batch_tokens })
    }
}

/// A network that is ready to run, on the back end that the user chose.
pub enum Engine<A: Architecture> {
    Cpu(LoadedNetwork<Cpu, A>),
    /// A `Tensor` is not `Sync`, so one thread at a time owns the model.
    #[cfg(feature = "torch")]
    Torch(std::sync::Mutex<LoadedNetwork<Torch, A>>),
}

impl<A: Architecture> Engine<A> {
    /// `products` applies to the default back end.
    pub fn new(architecture: &A, tensors: Tensors, device: Option<Device>, products: Products) -> Result<Self> {
        #[cfg(feature = "torch")]
        if let Some(device) = device {
            let torch = Torch::new(find_device(device)?);
            let loaded = caught(|| LoadedNetwork::new(torch, architecture, tensors, TORCH_BATCH_TOKENS))??;
            return Ok(Self::Torch(loaded.into()));
        }
        Device::back_end(device)?;
        Ok(Self::Cpu(LoadedNetwork::new(Cpu { products }, architecture, tensors, architecture.cpu_batch_tokens())?))
    }

    pub fn run<J: NetworkJob<A>>(&self, job: J) -> Result<J::Output> {
        match self {
            Self::Cpu(loaded) => Ok(job.run(&loaded.ops, &loaded.layers)),
            #[cfg(feature = "torch")]
            Self::Torch(loaded) => {
                let loaded = loaded.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
                caught(|| job.run(&loaded.ops, &loaded.layers))
            }
        }
    }

    /// The libtorch back end, if that is the one in use.
    #[cfg(feature = "torch")]
    pub fn torch(&self) -> Option<std::sync::MutexGuard<'_, LoadedNetwork<Torch, A>>> {
        let Self::Torch(loaded) = self else { return None };
        Some(loaded.lock().unwrap_or_else(std::sync::PoisonError::into_inner))
    }

    fn batch_tokens(&self) -> usize {
        match self {
            Self::Cpu(loaded) => loaded.batch_tokens,
            #[cfg(feature = "torch")]
            Self::Torch(_) => self.torch().map_or(1, |torch| torch.ops.cut_to_fit(torch.batch_tokens)),
        }
    }

    /// Halves later batches if `error` only says that one was too large. Returns whether to try again.
    #[cfg(feature = "torch")]
    fn make_room_after(&self, error: &anyhow::Error) -> bool {
        error.is::<OutOfMemory>() && self.torch().is_some_and(|torch| torch.ops.halve())
    }

    #[cfg(not(feature = "torch"))]
    fn make_room_after(&self, _: &anyhow::Error) -> bool {
        false
    }

    /// Repeats `work` with smaller matrices for as long as the device runs out of memory.
    pub fn within_memory<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<T> {
        loop {
            match work() {
                Err(error) if self.make_room_after(&error) => {}
                outcome => return outcome,
            }
        }
    }

    /// The results of `work` on batches of `items`, each as large as the device can take.
    pub fn in_batches<T, R>(
        &self,
        mut items: &[T],
        tokens: impl Fn(&T) -> usize,
        mut work: impl FnMut(&[T]) -> Result<R>,
    ) -> Result<Vec<R>> {
        let mut results = Vec::new();
        while !items.is_empty() {
            let (count, result) = self.within_memory(|| {
                let batch = first_run(items, self.batch_tokens(), &tokens);
                Ok((batch.len(), work(batch)?))
            })?;
            results.push(result);
            items = &items[count..];
        }
        Ok(results)
    }
}
