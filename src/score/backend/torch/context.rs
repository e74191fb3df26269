//! A libtorch device, and all that is moved to it or from it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use tch::{Kind, Tensor};

use crate::score::backend::ops::Parameter;
use crate::score::backend::{Matrix, offsets};

/// After this many halvings a batch is one sentence, and a pass one key.
const MOST_HALVINGS: u32 = 12;

/// Copies between the host and the device. Each download waits for all the work before it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Transfers {
    pub uploads: usize,
    pub downloads: usize,
}

/// The libtorch back end on one device.
pub struct Torch {
    /// The device is private, so that every transfer is counted.
    device: tch::Device,
    /// The weights that training changes, by name. They share their memory with the layers.
    learning: RefCell<BTreeMap<String, Tensor>>,
    /// The share of values that dropout zeroes. It is above 0 in training only.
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
    pub fn new(device: tch::Device) -> Self {
        Self {
            device,
            learning: RefCell::default(),
            dropout: 0.0,
            bfloat16: false,
            halvings: Cell::default(),
            transfers: Cell::default(),
            #[cfg(test)]
            capacity: usize::MAX,
        }
    }

    /// Another handle on the same device, for a thread that only scores.
    pub fn sibling(&self) -> Self {
        Self { learning: RefCell::default(), halvings: self.halvings.clone(), transfers: Cell::default(), ..*self }
    }

    /// Moves a weight to the device, and remembers it if it learns.
    pub(super) fn hold(&self, parameter: Parameter) -> Tensor {
        let tensor = self.send_matrix(&parameter.values.into_matrix());
        if parameter.learns {
            self.learning.borrow_mut().insert(parameter.name, tensor.shallow_clone());
        }
        tensor
    }

    /// Hands over the weights that learn, among those that were loaded since the last call.
    pub fn take_learning(&self) -> BTreeMap<String, Tensor> {
        self.learning.take()
    }

    pub(super) fn uses_cudnn(&self) -> bool {
        self.device.is_cuda() && tch::Cuda::cudnn_is_available()
    }

    /// Lets the large products run in bfloat16, on a processor that multiplies it twice as fast.
    pub fn allow_bfloat16(&mut self) {
        #[cfg(target_arch = "x86_64")]
        {
            self.bfloat16 = self.device == tch::Device::Cpu && std::arch::is_x86_feature_detected!("avx512bf16");
        }
    }

    /// The type in which the large products run.
    pub(super) fn product_kind(&self) -> Kind {
        if self.bfloat16 { Kind::BFloat16 } else { Kind::Float }
    }

    pub fn send_matrix(&self, matrix: &Matrix) -> Tensor {
        self.send(matrix.values()).reshape([matrix.rows() as i64, matrix.columns() as i64]).copy()
    }

    pub(super) fn receive(&self, matrix: &Tensor) -> Matrix {
        self.transfers.update(|before| Transfers { downloads: before.downloads + 1, ..before });
        let mut values = vec![0.0_f32; matrix.numel()];
        matrix.detach().to(tch::Device::Cpu).contiguous().copy_data(&mut values, matrix.numel());
        Matrix::from_values(matrix.size()[1] as usize, values)
    }

    /// `size`, halved for each time that the device has run out of memory.
    pub fn cut_to_fit(&self, size: usize) -> usize {
        size.div_ceil(1 << self.halvings.get())
    }

    /// Halves all later batches. Returns false if they cannot be smaller.
    pub fn halve(&self) -> bool {
        if self.halvings.get() >= MOST_HALVINGS {
            return false;
        }
        self.halvings.update(|halvings| halvings + 1);
        true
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
        let count = input.numel() as i64;
        let dropped = (256.0 * share).round().min(255.0);
        let bytes = self.zeros(&[count / 8 + 1], Kind::Int64).random_from_(i64::MIN, None).view_dtype(Kind::Uint8);
        let kept = bytes.narrow(0, 0, count).to_kind(input.kind()).ge_(dropped).view_as(&input);
        input * (kept * (256.0 / (256.0 - dropped)))
    }

    /// Runs `over` on the sentences padded to steps × sentences × columns, and takes the padding off.
    /// Padding follows each sentence, in either direction, so it never reaches a real token.
    pub(super) fn padded(
        &self,
        input: &Tensor,
        lengths: &[usize],
        backward: bool,
        over: impl FnOnce(Tensor) -> Tensor,
    ) -> Tensor {
        let count = lengths.len();
        let steps = lengths.iter().copied().max().unwrap_or(0);
        // `into` has the input's row for each padded row, and `back` the padded row for each of the input's.
        let mut into = vec![0; steps * count];
        let mut back = vec![0; lengths.iter().sum()];
        for (sentence, (&length, offset)) in lengths.iter().zip(offsets(lengths)).enumerate() {
            for step in 0..length {
                let row = offset + if backward { length - 1 - step } else { step };
                into[step * count + sentence] = row as u32;
                back[row] = (step * count + sentence) as u32;
            }
        }
        let output = over(input.index_select(0, &self.indices(&into)).view([steps as i64, count as i64, -1]));
        output.reshape([(steps * count) as i64, -1]).index_select(0, &self.indices(&back))
    }
}
