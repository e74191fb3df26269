//! The libtorch back end: scoring on any device, and gradients for training.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::{Result, anyhow, bail};
use tch::{Kind, Tensor};

use super::{Bags, DIRECTIONS, Device, Matrix, Ops, Weights, offsets};

/// By then a batch is one sentence, and a pass one key.
const MOST_HALVINGS: u32 = 12;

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

/// Copies between the host and the device. Each download waits for all the work before it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Transfers {
    pub uploads: usize,
    pub downloads: usize,
}

pub struct Torch {
    /// Private, so that every transfer is counted.
    device: tch::Device,
    pub weights: BTreeMap<String, Tensor>,
    /// libtorch's LSTM takes two biases for each direction, where the networks have one.
    zero_biases: BTreeMap<String, Tensor>,
    /// Above 0 in training only.
    pub dropout: f64,
    bfloat16: bool,
    /// How often the device has run out of memory.
    halvings: Cell<u32>,
    pub transfers: Cell<Transfers>,
    /// Stands in for a small device: a longer upload runs out of memory.
    #[cfg(test)]
    pub capacity: usize,
}

impl Torch {
    pub fn new(weights: &Weights, device: tch::Device) -> Result<Self> {
        let mut torch = Self {
            device,
            weights: BTreeMap::new(),
            zero_biases: BTreeMap::new(),
            dropout: 0.0,
            bfloat16: false,
            halvings: Cell::default(),
            transfers: Cell::default(),
            #[cfg(test)]
            capacity: usize::MAX,
        };
        caught(|| {
            torch.weights = weights.iter().map(|(name, matrix)| (name.clone(), torch.upload(matrix))).collect();
            weights.keys().filter_map(|name| name.strip_suffix(".recurrent")).for_each(|lstm| torch.flatten(lstm));
        })?;
        Ok(torch)
    }

    /// Moves an LSTM's weights into the one block that cuDNN wants. Without it, every call copies
    /// them and prints a warning. They stay there as long as they are only changed in place.
    fn flatten(&mut self, lstm: &str) {
        const LSTM_MODE: i64 = 2;
        let bias = &self.weights[&format!("{lstm}.bias")];
        self.zero_biases.insert(lstm.to_owned(), bias.zeros_like());
        if self.device.is_cuda() && tch::Cuda::cudnn_is_available() {
            let parameters = self.lstm_parameters(lstm);
            let (inputs, hidden) = (parameters[0].size()[1], parameters[1].size()[1]);
            drop(Tensor::internal_cudnn_rnn_flatten_weight(
                &parameters,
                4,
                inputs,
                LSTM_MODE,
                hidden,
                0,
                1,
                false,
                false,
            ));
        }
    }

    fn lstm_parameters(&self, lstm: &str) -> [&Tensor; 4] {
        let weight = |part: &str| &self.weights[&format!("{lstm}.{part}")];
        [weight("weight"), weight("recurrent"), &self.zero_biases[lstm], weight("bias")]
    }

    /// Lets the large products run in bfloat16, on a processor that multiplies it twice as fast.
    pub fn allow_bfloat16(&mut self) {
        #[cfg(target_arch = "x86_64")]
        {
            self.bfloat16 = self.device == tch::Device::Cpu && std::arch::is_x86_feature_detected!("avx512bf16");
        }
    }

    /// The type in which the large products run.
    pub fn product_kind(&self) -> Kind {
        if self.bfloat16 { Kind::BFloat16 } else { Kind::Float }
    }

    /// The same weights, through which no gradient flows.
    pub fn detached(&self) -> Self {
        let detach =
            |all: &BTreeMap<String, Tensor>| all.iter().map(|(name, one)| (name.clone(), one.detach())).collect();
        Self {
            weights: detach(&self.weights),
            zero_biases: detach(&self.zero_biases),
            halvings: self.halvings.clone(),
            transfers: Cell::default(),
            ..*self
        }
    }

    /// `size`, halved for each time that the device has run out of memory.
    pub fn cut_to_fit(&self, size: usize) -> usize {
        size.div_ceil(1 << self.halvings.get())
    }

    /// Halves all later batches, unless they cannot be smaller.
    pub fn halve(&self) -> bool {
        self.halvings.replace((self.halvings.get() + 1).min(MOST_HALVINGS)) < MOST_HALVINGS
    }

    /// A vector on the device.
    pub fn send<T: tch::kind::Element>(&self, values: &[T]) -> Tensor {
        #[cfg(test)]
        assert!(values.len() <= self.capacity, "CUDA out of memory. Tried to allocate {} values", values.len());
        self.transfers.update(|before| Transfers { uploads: before.uploads + 1, ..before });
        // CUDA stages unpinned memory before it returns, so the host need not wait. Metal does not.
        Tensor::from_slice(values).to_device_(self.device, T::KIND, self.device.is_cuda(), false)
    }

    pub fn indices(&self, rows: &[u32]) -> Tensor {
        self.send(&rows.iter().map(|&row| i64::from(row)).collect::<Vec<_>>())
    }

    pub fn zeros(&self, shape: &[i64], kind: Kind) -> Tensor {
        Tensor::zeros(shape, (kind, self.device))
    }

    /// Zeroes about `share` of the values, and scales up the rest.
    pub fn drop_share(&self, input: Tensor, share: f64) -> Tensor {
        if share == 0.0 {
            return input;
        }
        if self.device != tch::Device::Cpu {
            return input.dropout(share, true);
        }
        // libtorch draws a random number for each value. A byte of one does, at a fifth of the time.
        let (count, dropped) = (input.numel() as i64, (256.0 * share).round().min(255.0));
        let bytes = self.zeros(&[count / 8 + 1], Kind::Int64).random_from_(i64::MIN, None).view_dtype(Kind::Uint8);
        let kept = bytes.narrow(0, 0, count).to_kind(input.kind()).ge_(dropped).view_as(&input);
        input * (kept * (256.0 / (256.0 - dropped)))
    }

    /// Runs `over` on the sentences padded to steps × sentences × columns, and takes the padding off.
    /// Padding follows each sentence, in either direction, so it never reaches a real token.
    fn padded(&self, input: &Tensor, lengths: &[usize], backward: bool, over: impl FnOnce(Tensor) -> Tensor) -> Tensor {
        let (count, steps) = (lengths.len(), lengths.iter().copied().max().unwrap_or(0));
        let (mut into, mut back) = (vec![0; steps * count], vec![0; lengths.iter().sum()]);
        for (sentence, (&length, offset)) in lengths.iter().zip(offsets(lengths)).enumerate() {
            for step in 0..length {
                let row = offset + if backward { length - 1 - step } else { step };
                into[step * count + sentence] = row as u32;
                back[row] = (step * count + sentence) as u32;
            }
        }
        let output = over(self.rows(input, &into).view([steps as i64, count as i64, -1]));
        self.rows(&output.reshape([(steps * count) as i64, -1]), &back)
    }
}

impl Ops for Torch {
    type Matrix = Tensor;

    fn room(&self) -> usize {
        self.cut_to_fit(1 << 24)
    }

    fn upload(&self, matrix: &Matrix) -> Tensor {
        self.send(matrix.values()).reshape([matrix.rows() as i64, matrix.columns() as i64]).copy()
    }

    fn download(&self, matrix: Tensor) -> Matrix {
        self.transfers.update(|before| Transfers { downloads: before.downloads + 1, ..before });
        let mut values = vec![0.0_f32; matrix.numel()];
        matrix.detach().to(tch::Device::Cpu).contiguous().copy_data(&mut values, matrix.numel());
        Matrix::from_values(matrix.size()[1] as usize, values)
    }

    fn embed(&self, table: &str, rows: &[u32]) -> Tensor {
        self.rows(&self.weights[table], rows)
    }

    fn embed_bags(&self, table: &str, bags: &Bags) -> Tensor {
        const MEAN: i64 = 1;
        Tensor::embedding_bag(
            &self.weights[table],
            &self.indices(&bags.rows),
            &self.indices(&bags.starts),
            false,
            MEAN,
            false,
            None::<Tensor>,
            false,
        )
        .0
    }

    fn linear(&self, layer: &str, input: &Tensor) -> Tensor {
        let (weight, bias) =
            (&self.weights[&format!("{layer}.weight")], self.weights[&format!("{layer}.bias")].view([-1]));
        // A layer of one output is a score, which must keep its precision.
        if !self.bfloat16 || bias.numel() == 1 {
            return input.linear(weight, Some(bias));
        }
        // The CPU compiles a kernel for each shape of product, so the rows are rounded up to few shapes.
        let rows = input.size()[0];
        let spare = (rows as u64).next_multiple_of(1 << (rows.max(256).ilog2() - 2)) as i64 - rows;
        let [input, weight, bias] = [input, weight, &bias].map(|tensor| tensor.to_kind(Kind::BFloat16));
        input.constant_pad_nd([0, 0, 0, spare]).linear(&weight, Some(bias)).narrow(0, 0, rows).to_kind(Kind::Float)
    }

    fn bilstm(&self, layer: &str, input: &Tensor, lengths: &[usize]) -> Tensor {
        let kind = self.product_kind();
        let direction = |(direction, backward): (&str, bool)| {
            let [weight, recurrent, zeros, bias] =
                self.lstm_parameters(&format!("{layer}.{direction}")).map(|parameter| parameter.to_kind(kind));
            let parameters = [weight, recurrent, zeros.view([-1]), bias.view([-1])];
            let start = self.zeros(&[1, lengths.len() as i64, parameters[1].size()[1]], kind);
            let is_training = parameters[0].requires_grad();
            self.padded(input, lengths, backward, |steps| {
                let start = [start.copy(), start];
                steps
                    .to_kind(kind)
                    .lstm(&start, &parameters, true, 1, 0.0, is_training, false, false)
                    .0
                    .to_kind(Kind::Float)
            })
        };
        Tensor::cat(&DIRECTIONS.into_iter().zip([false, true]).map(direction).collect::<Vec<_>>(), 1)
    }

    fn running_sums(&self, input: &Tensor, lengths: &[usize]) -> Tensor {
        self.padded(input, lengths, false, |steps| steps.cumsum(0, Kind::Float))
    }

    fn rows(&self, input: &Tensor, rows: &[u32]) -> Tensor {
        input.index_select(0, &self.indices(rows))
    }

    fn beside(&self, parts: &[&Tensor]) -> Tensor {
        Tensor::cat(parts, 1)
    }

    fn add(&self, a: Tensor, b: &Tensor) -> Tensor {
        a + b
    }

    fn subtract(&self, a: Tensor, b: &Tensor) -> Tensor {
        a - b
    }

    fn multiply(&self, a: &Tensor, b: &Tensor) -> Tensor {
        a * b
    }

    fn scale_rows(&self, input: Tensor, factors: &[f32]) -> Tensor {
        input * self.send(factors).view([-1, 1])
    }

    fn abs(&self, input: Tensor) -> Tensor {
        input.abs()
    }

    fn relu(&self, input: Tensor) -> Tensor {
        input.relu()
    }

    fn dropout(&self, input: Tensor) -> Tensor {
        self.drop_share(input, self.dropout)
    }
}
